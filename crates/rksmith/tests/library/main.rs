//! Tests of the public library. They form one binary, which links once.

mod additive;
mod common;
mod cycles;
mod euler;
mod exports;
mod flow;
mod geometry;
mod measured;
mod mutated;
mod polynomial;
mod properties;
mod readers;
mod reports;
mod samples;
mod steps;
mod su2;
mod tuning;
