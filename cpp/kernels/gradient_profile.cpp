#include "kernels/gradient_profile.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/parallel.hpp"

namespace chronnectome {
namespace {

// Past this reach the rows in use leave the cache, and BLAS tiles are faster than a band.
constexpr Index widest_band = 512;

struct Difference {
    Index before, after;
    float weight;

    Difference(Index m, Index count)
        : before(std::max<Index>(m - 1, 0)), after(std::min(m + 1, count - 1)),
          weight(1.0f / static_cast<float>(after - before)) {}
};

// The correlations of rows first ... last - 1 with those up to `depth` before them.
class Band {
  public:
    Band(const Rows& rows, Similarity similarity, Index first, Index last, Index depth)
        : first_(first), depth_(depth), values_((last - first) * (depth + 1), Uninitialised{}) {
        const Index width = padded(rows.features()), slots = depth + tile_cols;
        Buffer<float> ring(slots * width);
        const auto unit = [&](Index t) { return ring.data() + t % slots * width; };
        UnitReader reader(rows, similarity);
        const auto dot_tile = CN_DISPATCH(dot_tile);

        for (Index t0 = first; t0 < last; t0 += tile_cols) {
            const Index t1 = std::min(last, t0 + tile_cols);
            for (Index t = t0; t < t1; ++t) reader.read(t, unit(t));
            const float* newest[] = {unit(t0), unit(t0 + 1), unit(t0 + 2)};
            for (Index s0 = std::max(first, t0 - depth); s0 < t1; s0 += tile_rows) {
                const float* older[] = {unit(s0), unit(s0 + 1), unit(s0 + 2), unit(s0 + 3)};
                float dots[tile_rows][tile_cols];
                dot_tile(older, newest, width, dots[0]);
                for (Index t = t0; t < t1; ++t)
                    for (Index s = std::max(s0, t - depth); s < std::min(s0 + tile_rows, t + 1);
                         ++s)
                        at(s, t) = dots[s - s0][t - t0];
            }
        }
    }

    float& at(Index a, Index b) const {
        return values_[(std::max(a, b) - first_) * (depth_ + 1) + std::abs(a - b)];
    }

  private:
    Index first_, depth_;
    Buffer<float> values_;
};

void profile_from_band(const Rows& rows, Index reach, Similarity similarity, Vector<double> profile,
                       int threads) {
    // Each block ranks a margin twice, so blocks are long; but short enough for Ctrl-C to be quick.
    // A correlation does not depend on its block, so the blocks may follow the thread count.
    const Index count = rows.count(), depth = reach + 1;
    const Index affordable = (Index{1} << 32) / (rows.features() * (depth + 128));
    const Index longest = std::clamp<Index>(affordable, 4 * depth, 8192);
    const Index block = ceil_div(count, threads * ceil_div(count, threads * longest));

    parallel_blocks(count, block, threads, [&](Index begin, Index end) {
        const Band band(rows, similarity, std::max<Index>(begin - depth, 0),
                        std::min(end + depth, count), depth);
        for (Index m = begin; m < end; ++m) {
            const Difference d(m, count);
            double sum = 0;
            for (Index n = std::max<Index>(m - reach, 0); n <= std::min(m + reach, count - 1); ++n)
                sum += std::abs(band.at(n, d.after) - band.at(n, d.before));
            profile[m] = sum * d.weight;
        }
    });
}

// G[n][m] is the dot product of unit row n with the difference of the unit rows around m.
void profile_from_tiles(const Rows& rows, Index reach, Similarity similarity, Sgemm sgemm,
                        Vector<double> profile, int threads) {
    const Index count = rows.count(), width = rows.features();
    const Index block = std::clamp<Index>((Index{1} << 22) / width, 64, 1024);
    constexpr Index height = 256, tiles_per_round = 16;
    Buffer<float> differences(std::min(block, count) * width);
    Buffer<double> partial(tiles_per_round * block);

    for (Index begin = 0; begin < count; begin += block) {
        const Index columns = std::min(block, count - begin);
        parallel_blocks(columns, 64, threads, [&](Index from, Index to) {
            UnitReader reader(rows, similarity);
            Buffer<float> before(width);
            for (Index c = from; c < to; ++c) {
                const Difference d(begin + c, count);
                float* out = differences.data() + c * width;
                reader.read(d.before, before.data());
                reader.read(d.after, out);
                for (Index i = 0; i < width; ++i) out[i] = (out[i] - before[i]) * d.weight;
                profile[begin + c] = 0;
            }
        });

        const Index last = std::min(count, begin + columns + reach);
        for (Index first = std::max<Index>(begin - reach, 0); first < last;
             first += tiles_per_round * height) {
            const Index span = std::min(last - first, tiles_per_round * height);
            std::fill_n(partial.data(), tiles_per_round * block, 0.0);
            parallel_blocks(span, height, threads, [&](Index from, Index to) {
                UnitReader reader(rows, similarity);
                Buffer<float> unit((to - from) * width, Uninitialised{});
                Buffer<float> gradient((to - from) * columns);
                for (Index r = 0; r < to - from; ++r)
                    reader.read(first + from + r, &unit[r * width]);
                multiply_rows(sgemm, {unit.data(), to - from, width},
                              {differences.data(), columns, width}, gradient.data(), columns);
                double* sums = &partial[from / height * block];
                for (Index r = 0; r < to - from; ++r) {
                    const Index centre = first + from + r - begin;
                    for (Index c = std::max<Index>(centre - reach, 0);
                         c < std::min(centre + reach + 1, columns); ++c)
                        sums[c] += std::abs(gradient[r * columns + c]);
                }
            });
            for (Index tile = 0; tile < tiles_per_round; ++tile)
                for (Index c = 0; c < columns; ++c) profile[begin + c] += partial[tile * block + c];
        }
    }
}

} // namespace

void gradient_profile(const Rows& rows, Index reach, Similarity similarity, Sgemm sgemm,
                      Vector<double> profile, int threads) {
    require(rows.count() >= 2, "A gradient needs at least two vectors.");
    require(reach >= 0, "The reach cannot be negative.");
    reach = std::min(reach, rows.count());
    if (reach <= widest_band) profile_from_band(rows, reach, similarity, profile, threads);
    else profile_from_tiles(rows, reach, similarity, sgemm, profile, threads);
}

} // namespace chronnectome
