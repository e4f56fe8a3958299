#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>

#include "runtime/buffer.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

namespace chronnectome {
namespace {

std::atomic<bool> forked{false};
void (*interrupt_check)() = nullptr;

#ifndef _WIN32
// GNU OpenMP waits for ever in a forked child, for pool threads that only the parent has.
[[maybe_unused]] const int fork_watch = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

} // namespace

int available_threads() {
#ifdef _OPENMP
    return forked ? 1 : omp_get_max_threads();
#else
    return 1;
#endif
}

void set_interrupt_check(void (*check)()) { interrupt_check = check; }

void parallel_for(Index count, int threads, const std::function<void(Index)>& task) {
    std::atomic<Index> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    const auto caller = std::this_thread::get_id();

    const auto work = [&] {
        const bool checks = interrupt_check && std::this_thread::get_id() == caller;
        try {
            for (Index i = next++; i < count && !failed; i = next++) {
                if (checks) interrupt_check();
                task(i);
            }
        } catch (...) {
            if (!failed.exchange(true)) failure = std::current_exception();
        }
    };

    if (threads > 1 && count > 1 && !forked) {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
        work();
    } else {
        work();
    }
    if (failure) std::rethrow_exception(failure);
}

void parallel_blocks(Index count, Index block, int threads,
                     const std::function<void(Index, Index)>& task) {
    parallel_for(ceil_div(count, block), threads,
                 [&](Index i) { task(i * block, std::min(count, (i + 1) * block)); });
}

} // namespace chronnectome
