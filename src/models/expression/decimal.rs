//! Rounding to decimal places as AMPL does it: on the exact value of a double, and not on its
//! product with a power of 10, which is itself rounded.

/// No double has a digit beyond so many places after the point, or so many before it.
const LAST_PLACE: i32 = 1074;
const FIRST_PLACE: i32 = 309;

/// The nearest number with so many decimal `places`, which may be negative. A tie goes to the even
/// digit.
pub(super) fn round(value: f64, places: i32) -> f64 {
    if !value.is_finite() || places >= LAST_PLACE {
        return value;
    }
    let text = match usize::try_from(places) {
        Ok(0) => return value.round_ties_even(),
        Ok(places) => format!("{value:.places$}"),
        Err(_) => {
            let dropped = places.max(-FIRST_PLACE).unsigned_abs() as usize;
            let digits = format!("{:.0}", value.abs().trunc()).len();
            match digits.checked_sub(dropped + 1) {
                Some(after_first) => format!("{value:.after_first$e}"),
                None if value.abs() > parse(&format!("5e{}", dropped - 1)) => {
                    format!("{}e{dropped}", value.signum())
                }
                None => return 0.0,
            }
        }
    };
    parse(&text)
}

/// The `value` without its digits after so many `places`. The double that is nearest to a number
/// with those places counts as that number, so 1.13 keeps its 3 although it is stored as 1.1299….
pub(super) fn truncate(value: f64, places: i32) -> f64 {
    let nearest = round(value, places);
    if nearest.abs() <= value.abs() {
        return nearest;
    }
    let unit = parse(&format!("1e{}", -i64::from(places)));
    round(nearest - unit.copysign(value), places)
}

fn parse(text: &str) -> f64 {
    text.parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_go_to_the_even_digit_and_only_exact_ties_count() {
        let cases = [
            (2.5, 0, 2.0),
            (-3.5, 0, -4.0),
            (0.125, 2, 0.12),
            (2.675, 2, 2.67),
            (1.005, 2, 1.0),
            (250.0, -2, 200.0),
            (350.0, -2, 400.0),
            (250.5, -2, 300.0),
            (-51.0, -2, -100.0),
            (50.0, -2, 0.0),
            (999.0, -1, 1000.0),
            (0.1, i32::MAX, 0.1),
            (1e300, i32::MIN, 0.0),
        ];
        for (value, places, wanted) in cases {
            assert_eq!(round(value, places), wanted, "{value} {places}");
        }
    }

    #[test]
    fn a_number_that_has_no_more_places_is_not_truncated() {
        let cases = [
            (1.13, 2, 1.13),
            (-0.29, 2, -0.29),
            (1.139, 2, 1.13),
            (-2.7, 0, -2.0),
            (0.009, 2, 0.0),
            (1999.0, -3, 1000.0),
            (999.0, -3, 0.0),
        ];
        for (value, places, wanted) in cases {
            assert_eq!(truncate(value, places), wanted, "{value} {places}");
        }
    }
}
