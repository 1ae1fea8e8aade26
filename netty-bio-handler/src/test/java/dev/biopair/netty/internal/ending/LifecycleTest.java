package dev.biopair.netty.internal.ending;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.internal.ending.Lifecycle.Goal;
import dev.biopair.netty.internal.ending.Lifecycle.Input;
import dev.biopair.netty.internal.ending.Lifecycle.Output;
import dev.biopair.netty.internal.ending.Lifecycle.Phase;
import dev.biopair.netty.internal.ending.Lifecycle.State;
import dev.biopair.netty.internal.ending.Walk.Move;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class LifecycleTest {
    private static final Walk WALK = Walk.ALL;

    @Test
    void everyStateAndActionIsReached() {
        assertThat(values(State::phase)).containsOnly(Phase.values());
        assertThat(values(State::input)).containsOnly(Input.values());
        assertThat(values(State::output)).containsOnly(Output.values());
        assertThat(values(State::transport)).containsOnly(Lifecycle.Transport.values());
        assertThat(values(State::goal)).containsOnly(Goal.values());
        assertThat(WALK.moves().flatMap(move -> move.actions().stream()).distinct())
                .containsOnly(Action.values());
        assertThat(WALK.moves().flatMap(move -> move.facts().stream()).distinct())
                .containsOnly(Fact.values());
    }

    @Test
    void aCloseReachesTheEndFromEveryStateWithNoHelpFromThePeer() {
        for (State state : WALK.states()) {
            assertThat(WALK.reachable(state, move -> move.event() == Event.CLOSE || needsNobody(move)))
                    .as("from %s", state)
                    .anyMatch(end -> end.phase() == Phase.ENDED && end.goal() == Goal.CLOSING);
        }
    }

    @Test
    void theEndIsFinalAndCompletesEveryPromiseOnce() {
        assertThat(WALK.moves()).allSatisfy(move -> {
            boolean wasEnded = move.from().phase() == Phase.ENDED;
            boolean isEnded = move.to().phase() == Phase.ENDED;
            assertThat(isEnded || !wasEnded).isTrue();
            assertThat(Collections.frequency(move.actions(), Action.FAIL_ALL)).isEqualTo(isEnded && !wasEnded ? 1 : 0);
        });
    }

    @Test
    void closeNotifyIsSentAtMostOnce() {
        Set<State> after = WALK.moves()
                .filter(LifecycleTest::sendsCloseNotify)
                .map(Move::to)
                .distinct()
                .flatMap(state -> WALK.reachable(state, move -> true).stream())
                .collect(Collectors.toSet());
        assertThat(after).isNotEmpty();
        assertThat(WALK.moves().filter(move -> after.contains(move.from()))).noneMatch(LifecycleTest::sendsCloseNotify);
    }

    @Test
    void closeNotifyFollowsAllFlushedData() {
        assertThat(WALK.moves().filter(LifecycleTest::sendsCloseNotify))
                .isNotEmpty()
                .allSatisfy(move -> {
                    assertThat(move.from().output()).isEqualTo(Output.DRAINING);
                    Lifecycle withData = new Lifecycle(move.from());
                    assertThat(withData.on(
                                    move.event(),
                                    fact -> fact == Fact.DATA_FLUSHED
                                            || move.facts().contains(fact)))
                            .doesNotContain(Action.SEND_CLOSE_NOTIFY);
                });
        // No write can be flushed behind the check, and none that was dropped is followed by a clean end.
        assertThat(WALK.moves().filter(move -> move.from().output() != move.to().output()))
                .allSatisfy(move -> {
                    assertThat(move.to().output()).isGreaterThan(move.from().output());
                    if (move.to().output() == Output.DRAINING) {
                        assertThat(move.actions()).contains(Action.REFUSE_WRITES);
                    }
                });
        assertThat(WALK.moves().filter(move -> move.actions().contains(Action.FAIL_WRITES)))
                .allMatch(move -> move.to().output() == Output.LOST);
    }

    /** A silent peer causes no event, so only timers and our own steps can end a wait for it. */
    @Test
    void everyWaitOnThePeerHasATimerThatEndsIt() {
        assertThat(WALK.states().stream().filter(LifecycleTest::waitsForPeer))
                .isNotEmpty()
                .allSatisfy(state -> {
                    assertThat(hasTimer(state)).as("a timer in %s", state).isTrue();
                    assertThat(WALK.reachable(state, LifecycleTest::needsNobody))
                            .anyMatch(next -> !waitsForPeer(next));
                });
        assertThat(WALK.moves().filter(move -> move.event() == Event.TIMEOUT && hasTimer(move.from())))
                .allMatch(move -> !move.to().equals(move.from()));
    }

    @Test
    void anIdleConnectionHasNoTimer() {
        assertThat(hasTimer(new State(Phase.OPEN, Input.OPEN, Output.OPEN, Lifecycle.Transport.OPEN, Goal.NONE, false)))
                .isFalse();
        assertThat(WALK.states()).noneMatch(state -> state.phase() == Phase.ENDED && hasTimer(state));
    }

    @Test
    void onlyThePeersCloseNotifyIsACleanEnd() {
        assertThat(WALK.moves()
                        .filter(move ->
                                move.to().input() == Input.CLOSED && move.from().input() != Input.CLOSED))
                .isNotEmpty()
                .allMatch(move -> move.event() == Event.PEER_CLOSED);
    }

    @Test
    void theManualShowsTheseTransitions() throws IOException {
        String table = "| Part | From | To | On |\n|---|---|---|---|\n"
                + rows("Phase", State::phase)
                + rows("Input", State::input)
                + rows("Output", State::output)
                + rows("Transport", State::transport)
                + rows("Goal", State::goal);
        Files.writeString(Path.of("target", "states.md"), table);
        assertThat(Files.readString(Path.of("../docs/architecture.md")))
                .as("the table of docs/architecture.md, which target/states.md now holds")
                .contains(table + "\n");
    }

    /** The moves that end a connection are shown only as a change of phase. */
    private static String rows(String name, Function<State, Enum<?>> part) {
        Map<Enum<?>, List<Move>> byTarget = WALK.moves()
                .filter(move -> part.apply(move.from()) != part.apply(move.to()))
                .filter(move -> move.to().phase() != Phase.ENDED || name.equals("Phase"))
                .collect(Collectors.groupingBy(move -> part.apply(move.to()), TreeMap::new, Collectors.toList()));
        StringBuilder rows = new StringBuilder();
        byTarget.forEach((target, moves) -> rows.append("| %s | %s | %s | %s |\n"
                .formatted(
                        name,
                        names(moves.stream().map(move -> part.apply(move.from()))),
                        names(Stream.of(target)),
                        names(moves.stream().map(Move::event)))));
        return rows.toString();
    }

    private static String names(Stream<? extends Enum<?>> values) {
        return values.distinct().sorted().map(value -> "`" + value + "`").collect(Collectors.joining(", "));
    }

    private static Set<Enum<?>> values(Function<State, Enum<?>> part) {
        return WALK.states().stream().map(part).collect(Collectors.toSet());
    }

    private static boolean sendsCloseNotify(Move move) {
        return move.actions().contains(Action.SEND_CLOSE_NOTIFY);
    }

    /** A handshake, an ending that was asked for, or input that we hold back until the peer takes our output. */
    private static boolean waitsForPeer(State state) {
        return state.phase() != Phase.ENDED
                && state.goal() != Goal.CLOSING
                && (state.phase() == Phase.HANDSHAKING
                        || state.phase() == Phase.RENEGOTIATING
                        || state.input() == Input.CLOSE_HELD
                        || state.input() == Input.REPLY_AWAITED
                        || state.goal() != Goal.NONE);
    }

    private static boolean needsNobody(Move move) {
        return switch (move.event()) {
            case OUTPUT_FLUSHED -> true;
            case TIMEOUT -> hasTimer(move.from());
            case CHANNEL_CLOSED -> move.from().goal() == Goal.CLOSING;
            default -> false;
        };
    }

    private static boolean hasTimer(State state) {
        return Arrays.stream(Timer.values()).anyMatch(new Lifecycle(state)::needs);
    }
}
