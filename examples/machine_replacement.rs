//! A decision process: keep a wearing machine, or pay for a new one. The worst state cannot keep
//! it.

use vlcp::models::DecisionProcess;
use vlcp::sprs::TriMat;
use vlcp::{Settings, Status};

const STATES: usize = 50;
const DISCOUNT: f64 = 0.95;
const PRICE: f64 = 40.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut states, mut rewards, mut moves) = (
        Vec::new(),
        Vec::new(),
        TriMat::new((2 * STATES - 1, STATES)),
    );
    for wear in 0..STATES {
        moves.add_triplet(states.len(), 0, 1.0);
        states.push(wear);
        rewards.push(-PRICE);
        if wear + 1 < STATES {
            moves.add_triplet(states.len(), wear, 0.6);
            moves.add_triplet(states.len(), wear + 1, 0.4);
            states.push(wear);
            rewards.push(5.0 - 0.5 * wear as f64);
        }
    }
    let process = DecisionProcess::new(&states, &rewards, moves.to_csr::<usize>(), DISCOUNT)?;
    let policy = process.solve(&Settings::default())?;
    assert_eq!(policy.status, Status::Solved);

    let worn = policy
        .actions
        .iter()
        .position(|&action| action == 0)
        .ok_or("never replaced")?;
    println!(
        "a new machine is worth {:.2}; replace it from wear {worn} on",
        policy.values[0]
    );
    assert!(policy.actions[worn..].iter().all(|&action| action == 0));
    assert!((policy.values[worn] - (DISCOUNT * policy.values[0] - PRICE)).abs() < 1e-9);
    Ok(())
}
