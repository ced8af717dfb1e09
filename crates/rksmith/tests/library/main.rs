//! Tests of the public library. They form one binary, which links once.

mod additive;
mod common;
mod cycles;
mod euler;
mod measured;
mod polynomial;
mod properties;
mod readers;
mod samples;
mod steps;
