#include "kernels/banded.hpp"

#include <algorithm>
#include <vector>

#include "runtime/parallel.hpp"

namespace chronnectome {

void invert_within_band(Matrix<double> band) {
    const Index width = band.cols;
    // The inverse's square below and right of row i, in full, in a window that slides upwards.
    const Index side = 2 * width;
    std::vector<double> window(side * side), column(width);
    Index corner = width;
    parallel_blocks(band.rows, 1024, 1, [&](Index begin, Index end) {
        for (Index i = band.rows - 1 - begin; i >= band.rows - end; --i) {
            if (corner == 0) {
                for (Index a = 0; a < width; ++a)
                    std::copy_n(&window[a * side], width, &window[(a + width) * side + width]);
                corner = width;
            }
            double *row = band[i], *out = &window[--corner * (side + 1)];
            const Index reach = std::min(width, band.rows - i);
            std::fill(column.begin(), column.end(), 0);
            for (Index a = 1; a < reach; ++a) {
                const double factor = -row[a] / row[0], *known = out + a * side;
                for (Index b = 1; b < reach; ++b) column[b] += factor * known[b];
            }
            column[0] = 1 / row[0];
            for (Index b = 1; b < reach; ++b) column[0] -= row[b] * column[b];
            column[0] /= row[0];
            for (Index b = 0; b < width; ++b) row[b] = out[b] = out[b * side] = column[b];
        }
    });
}

} // namespace chronnectome
