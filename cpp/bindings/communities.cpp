#include "bindings/bindings.hpp"
#include "kernels/louvain.hpp"

namespace chronnectome {
namespace {

template <class T> void def_graph_functions(py::module_& module) {
    module.def("check_graph", [](const Array<T>& graph) {
        run([view = matrix_view(graph)](int threads) { check_graph(view, threads); });
    });
    module.def("modularity_gains", [](const Array<T>& graph) {
        require(graph.ndim() == 2 && graph.shape(0) == graph.shape(1), "The graph must be square.");
        return run(
            [view = matrix_view(graph)](int threads) { return modularity_gains(view, threads); });
    });
    module.def("modularity", [](const Array<T>& graph, const Array<std::int32_t>& labels) {
        require(graph.ndim() == 2 && graph.shape(0) == graph.shape(1), "The graph must be square.");
        return run([view = matrix_view(graph), of_node = vector_view(labels)](int threads) {
            return modularity(view, of_node, threads);
        });
    });
}

} // namespace

void register_communities(py::module_& module) {
    py::class_<Gains>(module, "Gains").def("__len__", &Gains::nodes);
    def_graph_functions<float>(module);
    def_graph_functions<double>(module);

    module.def("louvain", [](const Gains& gains, const Array<std::uint64_t>& seeds) {
        const auto view = vector_view(seeds);
        NewMatrix<std::int32_t> labels(view.size, gains.nodes());
        NewVector<std::int64_t> quality(view.size);
        run([&](int threads) { louvain(gains, view, labels.view, quality.view, threads); });
        return py::make_tuple(labels.array, quality.array);
    });
}

} // namespace chronnectome
