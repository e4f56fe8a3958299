#pragma once

#include "kernels/epochs.hpp"

namespace chronnectome {

// The phase locking value of analytic (channels, samples) signals, as (epoch, edge). An epoch is
// `length` samples from one of `starts`. A sample of zero amplitude has no phase, and adds nothing.
void plv(Analytic analytic, Vector<const Index> starts, Index length, Matrix<float> out,
         int threads);

} // namespace chronnectome
