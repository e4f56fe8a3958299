#include "kernels/lempel_ziv.hpp"

#include <vector>

namespace chronnectome {
namespace {

// A suffix automaton: one path for each substring, ending in a state that knows where that
// substring first ends.
class Substrings {
  public:
    static constexpr int none = -1, root = 0;

    explicit Substrings(Vector<const std::int32_t> symbols) {
        states_.reserve(2 * symbols.size + 1);
        states_.push_back({0, none, none, none});
        int last = root;
        for (int i = 0; i < symbols.size; ++i) last = append(last, symbols[i], i);
    }

    int follow(int state, std::int32_t symbol) const { return arcs_[find(state, symbol)].target; }
    int first_end(int state) const { return states_[state].first_end; }

  private:
    struct State {
        int length, suffix, first_end, arcs;
    };
    struct Arc {
        std::int32_t symbol;
        int target, next;
    };

    int find(int state, std::int32_t symbol) const {
        int arc = states_[state].arcs;
        while (arc != none && arcs_[arc].symbol != symbol) arc = arcs_[arc].next;
        return arc;
    }

    void connect(int state, std::int32_t symbol, int target) {
        arcs_.push_back({symbol, target, states_[state].arcs});
        states_[state].arcs = static_cast<int>(arcs_.size()) - 1;
    }

    int add(State state) {
        states_.push_back(state);
        return static_cast<int>(states_.size()) - 1;
    }

    int append(int last, std::int32_t symbol, int position) {
        const int whole = add({position + 1, root, position, none});
        int p = last;
        for (; p != none && find(p, symbol) == none; p = states_[p].suffix)
            connect(p, symbol, whole);
        if (p == none) return whole;

        const int q = follow(p, symbol);
        if (states_[q].length == states_[p].length + 1) {
            states_[whole].suffix = q;
            return whole;
        }
        const int clone = add({states_[p].length + 1, states_[q].suffix, first_end(q), none});
        for (int arc = states_[q].arcs; arc != none; arc = arcs_[arc].next)
            connect(clone, arcs_[arc].symbol, arcs_[arc].target);
        for (; p != none && follow(p, symbol) == q; p = states_[p].suffix)
            arcs_[find(p, symbol)].target = clone;
        states_[q].suffix = states_[whole].suffix = clone;
        return whole;
    }

    std::vector<State> states_;
    std::vector<Arc> arcs_;
};

} // namespace

Index lempel_ziv_phrases(Vector<const std::int32_t> symbols) {
    require(symbols.size <= Index{1} << 29, "Lempel-Ziv takes at most 536,870,912 labels.");
    const Substrings substrings(symbols);
    Index phrases = 0;
    int state = Substrings::root;
    for (Index i = 0; i < symbols.size; ++i) {
        state = substrings.follow(state, symbols[i]);
        const bool is_break = symbols[i] < 0, is_new = substrings.first_end(state) == i;
        phrases += is_new && !is_break;
        if (is_new || is_break) state = Substrings::root;
    }
    return phrases;
}

} // namespace chronnectome
