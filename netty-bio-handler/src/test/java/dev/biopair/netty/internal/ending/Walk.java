package dev.biopair.netty.internal.ending;

import dev.biopair.netty.internal.ending.Lifecycle.State;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Every transition out of every reachable state, for every event and every combination of the facts that it asks for. */
final class Walk {
    /** {@code facts} are those that were asked for, and held. */
    record Move(State from, Event event, Set<Fact> facts, State to, List<Action> actions) {}

    static final Walk ALL = new Walk();

    private final Map<State, List<Move>> moves = new LinkedHashMap<>();

    private Walk() {
        Deque<State> unvisited = new ArrayDeque<>(List.of(new Lifecycle(true).state(), new Lifecycle(false).state()));
        while (!unvisited.isEmpty()) {
            State state = unvisited.remove();
            if (!moves.containsKey(state)) {
                List<Move> out = new ArrayList<>();
                for (Event event : Event.values()) {
                    explore(state, event, Map.of(), out);
                }
                moves.put(state, out);
                out.forEach(move -> unvisited.add(move.to()));
            }
        }
    }

    Set<State> states() {
        return moves.keySet();
    }

    Stream<Move> moves() {
        return moves.values().stream().flatMap(List::stream);
    }

    /** The states that the given kind of move leads to from the start, in any number of steps. */
    Set<State> reachable(State start, Predicate<Move> allowed) {
        Set<State> seen = new HashSet<>(Set.of(start));
        Deque<State> unvisited = new ArrayDeque<>(seen);
        while (!unvisited.isEmpty()) {
            moves.get(unvisited.remove()).stream()
                    .filter(allowed)
                    .map(Move::to)
                    .filter(seen::add)
                    .forEach(unvisited::add);
        }
        return seen;
    }

    /** Tries both answers to the first fact that is not yet decided. A fact that is never asked for cannot matter. */
    private static void explore(State state, Event event, Map<Fact, Boolean> decided, List<Move> out) {
        List<Fact> undecided = new ArrayList<>();
        Lifecycle lifecycle = new Lifecycle(state);
        List<Action> actions = lifecycle.on(event, fact -> {
            if (!decided.containsKey(fact)) {
                undecided.add(fact);
            }
            return decided.getOrDefault(fact, false);
        });
        if (undecided.isEmpty()) {
            Set<Fact> held = decided.keySet().stream().filter(decided::get).collect(Collectors.toSet());
            out.add(new Move(state, event, held, lifecycle.state(), actions));
            return;
        }
        for (boolean answer : new boolean[] {false, true}) {
            Map<Fact, Boolean> more = new HashMap<>(decided);
            more.put(undecided.get(0), answer);
            explore(state, event, more, out);
        }
    }
}
