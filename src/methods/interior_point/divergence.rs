//! Early signs that a path from a near start will not converge.

use super::options::DivergenceOptions;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sign {
    /// The solution is far larger than the start, whose small pairs block every step.
    ShortSteps,
    /// The multipliers grow along a ray, as they do if the rows cannot be met.
    Unbounded,
}

#[derive(Default)]
pub(super) struct DivergenceTest {
    lengths: Vec<f64>,
    /// The size times the residual, at the first step.
    first: Option<f64>,
}

impl DivergenceTest {
    /// Takes in a step of this `length`, from this `residual` to a point of this `size`.
    pub fn observe(
        &mut self,
        options: DivergenceOptions,
        length: f64,
        size: f64,
        residual: f64,
    ) -> Option<Sign> {
        self.lengths.push(length);
        let first = *self.first.get_or_insert(size.max(1.0) * residual);
        let is_near_start = self.lengths.iter().sum::<f64>() < 1.0;
        let are_short = |last: &[f64]| last.iter().sum::<f64>() < options.least_total_length;
        let last = self.lengths.windows(options.window).next_back();
        if is_near_start && last.is_some_and(are_short) {
            return Some(Sign::ShortSteps);
        }
        (first > 0.0 && size * residual > options.most_growth * first).then_some(Sign::Unbounded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_sign(step: impl Fn(i32) -> (f64, f64, f64)) -> Option<Sign> {
        let mut test = DivergenceTest::default();
        let mut steps = (0..10).map(step);
        steps.find_map(|(length, size, residual)| {
            test.observe(Default::default(), length, size, residual)
        })
    }

    #[test]
    fn growth_is_no_sign_while_the_residual_falls() {
        assert_eq!(first_sign(|k| (0.9, 10f64.powi(k), 0.1f64.powi(k))), None);
        assert_eq!(
            first_sign(|k| (0.3, 10f64.powi(k), 1.0)),
            Some(Sign::Unbounded)
        );
        assert_eq!(first_sign(|_| (0.003, 1.0, 1.0)), Some(Sign::ShortSteps));
    }

    #[test]
    fn short_steps_are_a_sign_only_near_the_start() {
        let after = |first: f64| first_sign(|k| (if k < 2 { first } else { 0.003 }, 1.0, 1.0));
        assert_eq!([0.4, 0.6].map(after), [Some(Sign::ShortSteps), None]);
    }
}
