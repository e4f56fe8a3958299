#include <vector>

#include "kernels/arithmetic.hpp"
#include "kernels/semi_markov.hpp"
#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

struct Visit {
    Index state = 0, start = 0;
    double score = log_zero;
};

// The forward pass keeps only the best way into each state at each sample. The path is then found
// backwards, one visit at a time.
void decode(const Chain& chain, Matrix<const double> log_emission, std::int32_t* labels) {
    const Index length = log_emission.rows, n = chain.states(), longest = chain.duration.cols;
    std::vector<double> entry(length * n, log_zero), best(n * (longest + 1), log_zero);
    std::vector<std::int32_t> came_from(length * n);
    std::copy_n(chain.initial.data, n, entry.begin());
    for (Index t = 0; t + 1 < length; ++t)
        for (Index i = 0; i < n; ++i) {
            double* row = best.data() + i * (longest + 1);
            CN_DISPATCH(viterbi_row)(row, chain.duration[i], longest, entry[t * n + i],
                                     log_emission[t][i]);
            for (Index k = 0, at = (t + 1) * n; k < n; ++k, ++at)
                if (const double score = row[0] + chain.transition[i][k]; score > entry[at])
                    entry[at] = score, came_from[at] = static_cast<std::int32_t>(i);
        }

    const auto improve = [&](Visit& visit, Index k, Index stop, const double* weight) {
        double emitted = 0;
        for (Index d = 0, t = stop - 1; d < longest && t >= 0; ++d, --t) {
            emitted += log_emission[t][k];
            if (const double score = entry[t * n + k] + emitted + weight[d]; score > visit.score)
                visit = {k, t, score};
        }
    };
    Visit visit;
    std::vector<double> at_least(longest + 1, log_zero);
    for (Index k = 0; k < n; ++k) {
        for (Index d = longest - 1; d >= 0; --d)
            at_least[d] = Logs::add(at_least[d + 1], chain.duration[k][d]);
        improve(visit, k, length, at_least.data());
    }
    for (Index stop = length;;) {
        require(visit.score > log_zero, impossible_sequence);
        std::fill(labels + visit.start, labels + stop, static_cast<std::int32_t>(visit.state));
        if ((stop = visit.start) == 0) return;
        const Index before = came_from[stop * n + visit.state];
        visit = {};
        improve(visit, before, stop, chain.duration[before]);
    }
}

} // namespace

void viterbi(const Chain& chain, Matrix<const double> log_emission, Spans spans,
             Vector<std::int32_t> labels, int threads) {
    parallel_for(spans.rows, threads, [&](Index s) {
        const Index start = spans[s][0];
        decode(chain, {log_emission[start], spans[s][1] - start, log_emission.cols},
               labels.data + start);
    });
}

} // namespace chronnectome
