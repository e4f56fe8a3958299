#include "kernels/modularity.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

// Sums term(0) ... term(size - 1) in eight chains, which the compiler may vectorise.
template <class F> double sum_over(Index size, F term) {
    double chains[8] = {};
    Index i = 0;
    for (; i + 8 <= size; i += 8)
        for (Index lane = 0; lane < 8; ++lane) chains[lane] += term(i + lane);
    for (; i < size; ++i) chains[0] += term(i);
    return std::accumulate(chains, chains + 8, 0.0);
}

double sum(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

template <class T> double positive_part(T weight) { return 0.5 * weight + 0.5 * std::abs(weight); }
template <class T> double negative_part(T weight) { return 0.5 * std::abs(weight) - 0.5 * weight; }

// B[i][j] = weigh(A[i][j]) - positive[i] positive[j] + negative[i] negative[j]
struct NullModel {
    std::vector<double> positive, negative;
    double per_positive, per_negative, largest_row = 0;

    template <class T>
    NullModel(Matrix<const T> graph, int threads) : positive(graph.rows), negative(graph.rows) {
        parallel_blocks(graph.rows, 64, threads, [&](Index begin, Index end) {
            for (Index i = begin; i < end; ++i) {
                const T* row = graph[i];
                positive[i] = sum_over(graph.cols, [&](Index j) { return positive_part(row[j]); });
                negative[i] = sum_over(graph.cols, [&](Index j) { return negative_part(row[j]); });
            }
        });
        const double v_positive = sum(positive), v_negative = sum(negative);
        per_positive = v_positive > 0 ? 1 / v_positive : 0;
        per_negative = v_negative > 0 ? 1 / (v_positive + v_negative) : 0;
        require(std::isfinite(v_positive + v_negative + per_positive + per_negative),
                "The graph's weights are too large or too small to sum. Rescale them.");
        const double share = v_negative > 0 ? std::sqrt(v_negative * per_negative) : 0;
        for (Index i = 0; i < graph.rows; ++i) {
            positive[i] *= per_positive;
            largest_row = std::max(largest_row, 2 * (positive[i] + negative[i] * per_negative));
            negative[i] = v_negative > 0 ? negative[i] / v_negative * share : 0;
        }
    }

    template <class T> double gain(T weight, Index i, Index j) const {
        return positive_part(weight) * per_positive - negative_part(weight) * per_negative -
               positive[i] * positive[j] + negative[i] * negative[j];
    }
};

// Calls visit(top, bottom, left, right) for the squares on and above the diagonal, each small
// enough to stay in the cache together with its mirror image.
template <class F> void for_upper_squares(Index n, int threads, F visit) {
    constexpr Index side = 64;
    parallel_blocks(n, side, threads, [&](Index top, Index bottom) {
        for (Index left = top; left < n; left += side)
            visit(top, bottom, left, std::min(n, left + side));
    });
}

} // namespace

template <class T> void check_graph(Matrix<const T> graph, int threads) {
    require(graph.rows == graph.cols && graph.rows > 0, "The graph must be a square matrix.");
    std::vector<T> largest(graph.rows), mismatch(graph.rows);
    for_upper_squares(graph.rows, threads, [&](Index top, Index bottom, Index left, Index right) {
        for (Index i = top; i < bottom; ++i) {
            T most = largest[i], worst = mismatch[i], poison = 0;
            for (Index j = left; j < right; ++j) {
                const T difference = std::abs(graph[i][j] - graph[j][i]);
                most = std::max(most, std::abs(graph[i][j]));
                worst = std::max(worst, difference);
                poison += difference * 0;
            }
            require(poison == 0, "The graph has NaN or infinite weights.");
            largest[i] = most;
            mismatch[i] = worst;
        }
    });
    require(*std::max_element(mismatch.begin(), mismatch.end()) <=
                1e-5 * *std::max_element(largest.begin(), largest.end()),
            "The graph is not symmetric. If direction does not matter, pass (A + A.T) / 2.");
}

template <class T> Gains modularity_gains(Matrix<const T> graph, int threads) {
    const NullModel null(graph, threads);
    const double scale = null.largest_row > 0 ? Gains::row_limit / null.largest_row : 0;
    Gains gains(graph.rows);
    for_upper_squares(graph.rows, threads, [&](Index top, Index bottom, Index left, Index right) {
        for (Index i = top; i < bottom; ++i) {
            std::int32_t* out = gains[i];
            for (Index j = std::max(left, i + 1); j < right; ++j) {
                const double gain = null.gain(graph[i][j], i, j) * scale;
                out[j] = static_cast<std::int32_t>(gain + std::copysign(0.5, gain));
            }
            if (left == top) out[i] = 0;
        }
        for (Index j = left; j < right; ++j)
            for (Index i = top; i < std::min(bottom, j); ++i) gains[j][i] = gains[i][j];
    });
    return gains;
}

template <class T>
double modularity(Matrix<const T> graph, Vector<const std::int32_t> labels, int threads) {
    require(labels.size == graph.rows, "There must be one label for each node.");
    const NullModel null(graph, threads);
    std::vector<double> within(graph.rows);
    parallel_blocks(graph.rows, 64, threads, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i)
            within[i] = sum_over(graph.cols, [&](Index j) {
                return static_cast<double>(labels[i] == labels[j]) * null.gain(graph[i][j], i, j);
            });
    });
    return sum(within);
}

template void check_graph(Matrix<const float>, int);
template void check_graph(Matrix<const double>, int);
template Gains modularity_gains(Matrix<const float>, int);
template Gains modularity_gains(Matrix<const double>, int);
template double modularity(Matrix<const float>, Vector<const std::int32_t>, int);
template double modularity(Matrix<const double>, Vector<const std::int32_t>, int);

} // namespace chronnectome
