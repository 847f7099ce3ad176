//! H(x, μ), the λ weights and the Jacobian. Knows no back end.

mod entropy;
mod exp;
mod jacobian;
#[cfg(test)]
mod tests;

pub(crate) use entropy::Entropy;
pub(crate) use jacobian::Jacobian;
