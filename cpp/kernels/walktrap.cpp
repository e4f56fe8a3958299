#include "kernels/walktrap.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

struct Neighbour {
    Index node = -1;
    double cost = std::numeric_limits<double>::infinity();
};

void to_squared_distances(Matrix<double> gram) {
    std::vector<double> norms(gram.rows);
    for (Index i = 0; i < gram.rows; ++i) norms[i] = gram[i][i];
    for (Index i = 0; i < gram.rows; ++i)
        for (Index j = 0; j < gram.rows; ++j) gram[i][j] = norms[i] + norms[j] - 2 * gram[i][j];
}

} // namespace

void walktrap_cut(Matrix<double> gram, Matrix<float> weights, Vector<std::int32_t> labels) {
    const Index n = labels.size;
    to_squared_distances(gram);
    const Matrix<double> cost = gram;
    std::vector<Index> open(n);
    std::iota(open.begin(), open.end(), 0);
    const auto nearest_to = [&](Index i) {
        Neighbour best;
        for (const Index j : open)
            if (cost[i][j] < best.cost && j != i && weights[i][j] > 0) best = {j, cost[i][j]};
        return best;
    };

    std::vector<Neighbour> nearest(n);
    std::vector<double> size(n, 1), strength(n);
    for (Index i = 0; i < n; ++i) {
        nearest[i] = nearest_to(i);
        strength[i] = std::accumulate(weights[i], weights[i] + n, 0.0);
    }
    const double total = std::accumulate(strength.begin(), strength.end(), 0.0);

    std::vector<std::int32_t> community(n);
    std::iota(community.begin(), community.end(), 0);
    std::copy(community.begin(), community.end(), labels.begin());
    double quality = 0, best_quality = 0;
    // One thread: the loop is there to let Ctrl-C in between merges.
    parallel_for(n - 1, 1, [&](Index) {
        const Index a = *std::min_element(open.begin(), open.end(), [&](Index i, Index j) {
            return nearest[i].cost < nearest[j].cost;
        });
        const Index b = nearest[a].node;
        const double between = nearest[a].cost;
        if (b < 0) return;
        quality += weights[a][b] - strength[a] * strength[b] / total;
        std::replace(community.begin(), community.end(), static_cast<std::int32_t>(b),
                     static_cast<std::int32_t>(a));
        if (quality > best_quality) {
            best_quality = quality;
            std::copy(community.begin(), community.end(), labels.begin());
        }

        open.erase(std::find(open.begin(), open.end(), b));
        for (const Index k : open) {
            if (k == a) continue;
            // Lance and Williams's update for Ward's cost.
            cost[k][a] = cost[a][k] = ((size[a] + size[k]) * cost[a][k] +
                                       (size[b] + size[k]) * cost[b][k] - size[k] * between) /
                                      (size[a] + size[b] + size[k]);
            weights[k][a] = weights[a][k] += weights[b][k];
        }
        size[a] += size[b];
        strength[a] += strength[b];
        for (const Index k : open) {
            if (k == a || nearest[k].node == a || nearest[k].node == b) nearest[k] = nearest_to(k);
            else if (cost[a][k] < nearest[k].cost && weights[a][k] > 0)
                nearest[k] = {a, cost[a][k]};
        }
    });
}

} // namespace chronnectome
