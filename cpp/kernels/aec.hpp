#pragma once

#include "kernels/epochs.hpp"

namespace chronnectome {

// What is regressed out of a channel before its envelope is taken.
enum class Leakage {
    kept,
    real_parts,   // beta = x_i . x_j / x_i . x_i
    whole_signal, // the same from both parts, for a signal shifted down in frequency
};

// The amplitude envelope correlation of analytic (channels, samples) signals, as (epoch, edge).
// An epoch is `length` samples from one of `starts`.
void aec(Analytic analytic, Vector<const Index> starts, Index length, Leakage leakage, bool log,
         Matrix<float> out, int threads);

} // namespace chronnectome
