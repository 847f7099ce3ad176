//! The tests of the public interface, one module for each capability, linked as one program.

#[cfg(feature = "cli")]
mod ampl_command;
mod auto;
mod average_reward;
mod backends;
mod batches;
#[cfg(feature = "cli")]
mod command;
mod common;
mod contact;
mod contractions;
mod decision;
mod dense;
mod families;
mod files;
mod finite_horizon;
mod forms;
mod games;
mod infeasible;
mod invariance;
mod market;
mod markov_archives;
mod markov_files;
mod markov_forms;
#[cfg(feature = "cli")]
mod mdp_command;
mod methods;
mod mixed;
mod monotone;
mod nl_files;
mod nl_nonlinear;
mod nl_writer;
mod nonlinear;
mod nonlinear_starts;
mod nonlinear_status;
mod numpy;
mod operators;
mod paper;
mod policies;
mod presolve;
mod properties;
mod queries;
mod reuse;
mod sensitivity;
mod sequences;
mod status;
mod text;
mod time_steps;
mod total_reward;
mod tridiagonal;
mod updates;
