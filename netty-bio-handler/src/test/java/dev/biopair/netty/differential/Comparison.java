package dev.biopair.netty.differential;

import dev.biopair.netty.differential.Difference.Mismatch;
import dev.biopair.netty.differential.Script.Step;
import io.netty.handler.ssl.SslContext;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;

/** Runs a script on SslHandler and on the adapter in lock step, and compares them after each step. */
final class Comparison {
    /** How many scripts showed each known difference. */
    final Map<Difference, Integer> seen = new EnumMap<>(Difference.class);

    long stepsCompared;

    private boolean diverged;

    /** Throws at a difference that is not known. A known one ends the script, unless it is cosmetic. */
    void run(long seed, UnaryOperator<SslContext> switchOver) {
        Script script = Script.of(seed);
        List<Script.Move> taken = new ArrayList<>();
        Set<Difference> differences = EnumSet.noneOf(Difference.class);
        diverged = false;
        try (Run control = new Run(script, UnaryOperator.identity());
                Run adapter = new Run(script, switchOver)) {
            for (Step step : script.steps()) {
                if (!control.allows(step)) {
                    continue;
                }
                taken.add(step.move());
                control.take(step);
                adapter.take(step);
                stepsCompared++;
                Mismatch unknown = compare(control, adapter, differences);
                if (unknown != null) {
                    throw new AssertionError(unknown + "\nseed " + seed + ": " + script.summary() + " " + taken);
                }
                if (step.move() == Script.Move.REMOVE || diverged) {
                    break;
                }
            }
        }
        differences.forEach(difference -> seen.merge(difference, 1, Integer::sum));
    }

    /** Returns the first mismatch that nothing explains. What follows one that changes the state is its consequence. */
    private Mismatch compare(Run control, Run adapter, Set<Difference> differences) {
        Map<String, Object> actual = adapter.observe();
        Mismatch unknown = null;
        for (Map.Entry<String, Object> expected : control.observe().entrySet()) {
            Object value = actual.getOrDefault(expected.getKey(), "absent");
            if (expected.getValue().equals(value)) {
                continue;
            }
            Mismatch mismatch = new Mismatch(
                    control, adapter, expected.getKey().replaceAll(" #.*", ""), expected.getValue(), value);
            Difference known = Arrays.stream(Difference.values())
                    .filter(difference -> difference.explains.test(mismatch))
                    .findFirst()
                    .orElse(null);
            if (known == null) {
                unknown = unknown == null ? mismatch : unknown;
                continue;
            }
            differences.add(known);
            diverged = !known.isCosmetic(mismatch);
            if (diverged) {
                return null;
            }
        }
        return unknown;
    }
}
