#pragma once

#include <functional>

#include "runtime/views.hpp"

namespace chronnectome {

// The number of threads that OpenMP offers the caller: 1 without OpenMP or in a forked child.
int available_threads();

// `check` runs on the calling thread between tasks, and throws to stop the loop.
void set_interrupt_check(void (*check)());

// Runs task(0) ... task(count - 1) in any order, and rethrows the first exception.
void parallel_for(Index count, int threads, const std::function<void(Index)>& task);

// Runs task(begin, end) over consecutive blocks that cover 0 ... count - 1.
void parallel_blocks(Index count, Index block, int threads,
                     const std::function<void(Index, Index)>& task);

} // namespace chronnectome
