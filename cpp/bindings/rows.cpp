#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "kernels/iac.hpp"

namespace chronnectome {
namespace {

// One function for both types: pybind11 3.1 crashes in keep_alive when it skips an overload.
std::unique_ptr<Rows> rows_of(const py::object& values) {
    if (py::isinstance<Array<float>>(values)) return stored_rows(matrix_view(Array<float>(values)));
    require(py::isinstance<Array<double>>(values), "Expected contiguous float32 or float64 rows.");
    return stored_rows(matrix_view(Array<double>(values)));
}

std::unique_ptr<Rows> iac_rows_of(const py::object& analytic, const py::object& beta) {
    using Analytic = Array<std::complex<float>>;
    require(py::isinstance<Analytic>(analytic), "Expected a contiguous complex64 signal.");
    if (beta.is_none()) return iac_rows(matrix_view(Analytic(analytic)), std::nullopt);
    return iac_rows(matrix_view(Analytic(analytic)), vector_view(Array<float>(beta)));
}

} // namespace

void register_rows(py::module_& module) {
    py::class_<Rows>(module, "Rows")
        .def("__len__", &Rows::count)
        .def("to_array", [](const Rows& rows) {
            NewMatrix<float> out(rows.count(), rows.features());
            run([&](int threads) { copy_rows(rows, out.view, threads); });
            return out.array;
        });

    // The rows point into their array, so it must stay alive.
    module.def("stored_rows", rows_of, py::keep_alive<0, 1>());
    module.def("iac_rows", iac_rows_of, py::keep_alive<0, 1>());

    module.def("window_means", [](const Rows& rows, const Array<Index>& boundaries) {
        const auto view = vector_view(boundaries);
        NewMatrix<float> out(std::max<Index>(view.size - 1, 0), rows.features());
        run([&](int threads) { window_means(rows, view, out.view, threads); });
        return out.array;
    });
}

} // namespace chronnectome
