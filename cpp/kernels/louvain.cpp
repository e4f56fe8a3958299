#include "kernels/louvain.hpp"

#include <algorithm>

#include "kernels/partition.hpp"
#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

struct Result {
    Labels labels;
    std::int64_t quality;
};

// Nodes move again after each merge. The kept sums make that nearly free, and it can only gain.
Result search(const Gains& gains, Random& random) {
    Partition partition(gains);
    partition.move_nodes(random);
    Result best{partition.labels(), partition.quality()};
    while (best.labels.count > 1 && best.labels.count < gains.nodes()) {
        const Labels groups = search(partition.aggregate(best.labels), random).labels;
        if (groups.count == best.labels.count) break;
        partition.merge(best.labels, groups);
        partition.move_nodes(random);
        if (partition.quality() <= best.quality) break;
        best = {partition.labels(), partition.quality()};
    }
    return best;
}

} // namespace

void louvain(const Gains& gains, Vector<const std::uint64_t> seeds, Matrix<std::int32_t> labels,
             Vector<std::int64_t> quality, int threads) {
    parallel_for(seeds.size, threads, [&](Index run) {
        Random random(seeds[run]);
        const Result result = search(gains, random);
        std::copy(result.labels.of_node.begin(), result.labels.of_node.end(), labels[run]);
        quality[run] = result.quality;
    });
}

} // namespace chronnectome
