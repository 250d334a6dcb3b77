//! How quantities are compared.
//!
//! Rhai's own operators take any number below 2.2e-16 for zero. Time counts in nanoseconds here, so
//! a rate of one in 53 days is such a number. These operators replace them.

use std::cmp::Ordering;

use rhai::Engine;

use super::functions::LOAN;
use super::value::Type;

/// From here on, not every whole number has a float of its own. In nanoseconds it is 104 days.
const EXACT_BELOW: f64 = (1u64 << 53) as f64;

/// Each as it is written, with its name, its precedence in Rhai, and the orderings that it accepts.
type Operator = (&'static str, &'static str, u8, fn(Ordering) -> bool);
const OPERATORS: [Operator; 6] = [
    ("==", "eq", 90, Ordering::is_eq),
    ("!=", "ne", 90, Ordering::is_ne),
    ("<", "lt", 130, Ordering::is_lt),
    ("<=", "le", 130, Ordering::is_le),
    (">", "gt", 130, Ordering::is_gt),
    (">=", "ge", 130, Ordering::is_ge),
];

fn name(operator: &str, of: Type) -> String {
    format!("{operator}{}", if of == Type::DURATION { "_time" } else { "" })
}

/// The code with its comparisons replaced. Each is given by its offset and the type of its sides.
pub(super) fn replace_in(code: &str, comparisons: &mut [(usize, Type)]) -> String {
    comparisons.sort_unstable_by_key(|comparison| comparison.0);
    let (mut replaced, mut done) = (String::new(), 0);
    for &(offset, of) in &*comparisons {
        let written = code[offset..].split(' ').next();
        let operator = OPERATORS.iter().find(|operator| Some(operator.0) == written);
        let (sign, operator, ..) = operator.expect("the syntax tree has a comparison here");
        replaced.extend([&code[done..offset], &name(operator, of)]);
        done = offset + sign.len();
    }
    replaced + &code[done..]
}

pub(super) fn register(engine: &mut Engine) {
    for (_, operator, precedence, accepts) in OPERATORS {
        for (of, compare) in
            [(Type::NUMBER, of_numbers as fn(f64, f64) -> _), (Type::DURATION, of_durations)]
        {
            let name = name(operator, of);
            engine.register_custom_operator(&name, precedence).expect("the word is not reserved");
            engine.register_fn(&name, move |a: f64, b: f64| {
                let too_large = || "a value in a comparison is too large for a number".into();
                compare(a, b).map(accepts).ok_or_else::<Box<rhai::EvalAltResult>, _>(too_large)
            });
        }
    }
}

/// Fractions that differ only in their last bit are equal, so that 0.1 + 0.2 is 0.3.
fn of_numbers(a: f64, b: f64) -> Option<Ordering> {
    let is_rounding = (a - b).abs() < f64::EPSILON * a.abs().max(b.abs()) * (1.0 + f64::EPSILON)
        && (a.fract() != 0.0 || b.fract() != 0.0);
    if is_rounding { Some(Ordering::Equal) } else { a.partial_cmp(&b) }
}

/// Durations are equal if a timer could not tell them apart.
fn of_durations(a: f64, b: f64) -> Option<Ordering> {
    let now = LOAN.with_borrow(|loan| loan.now as f64);
    let (a, b) = (whole_nanos(a), whole_nanos(b));
    let is_rounding = (a - b).abs() < uncertainty(now.max(a.abs()).max(b.abs()));
    if is_rounding { Some(Ordering::Equal) } else { a.partial_cmp(&b) }
}

/// The nearest whole nanoseconds. A half goes up, so that the result moves along with the clock.
pub(super) fn whole_nanos(nanos: f64) -> f64 {
    let below = libm::floor(nanos);
    below + f64::from(nanos - below >= 0.5)
}

/// Less than so many nanoseconds may have been lost in working with a time as great as this.
pub(super) fn uncertainty(time: f64) -> f64 {
    if time < EXACT_BELOW { 0.5 } else { time * f64::EPSILON * (1.0 + f64::EPSILON) }
}
