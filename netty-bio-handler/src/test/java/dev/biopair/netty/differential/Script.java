package dev.biopair.netty.differential;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;

/** What the application, the peer and the network do, chosen by a seed before anything runs. */
record Script(
        Tls tls,
        boolean client,
        boolean autoRead,
        boolean halfClosure,
        boolean tasks,
        Above above,
        Reaction reaction,
        List<Step> steps) {
    /** A stock handler between TLS and the application. */
    enum Above {
        NOTHING,
        FRAME_DECODER,

        CHUNKED_WRITES,
        FLUSH_CONSOLIDATION,
        WRITE_TIMEOUT
    }

    /** What the application does from inside its callbacks. */
    enum Reaction {
        NOTHING,
        ECHO,
        READ_AGAIN,
        CLOSE_ON_DATA,
        CLOSE_ON_PEER_CLOSE,
        WRITE_ON_HANDSHAKE,
        // These flush a burst from one array that is refilled, and look at what each flush did before going on.
        BURST_ON_DATA,
        BURST_ON_READ_COMPLETE,
        BURST_ON_HANDSHAKE,
        BURST_ON_WRITTEN
    }

    enum Move {
        EXCHANGE(30),
        RECEIVE(10),
        RECEIVE_ALL_BUT_A_BYTE(3),
        SEND(6),
        WRITE(5),
        WRITE_AND_FLUSH(10),
        FLUSH(3),
        READ(10),
        SET_AUTO_READ(2),
        PEER_WRITES(12),
        STALL(2),
        UNSTALL(5),
        WAIT(2),
        RENEGOTIATE(1),
        CLOSE(2),
        CLOSE_OUTBOUND(1),
        REMOVE(1),
        PEER_CLOSES_OUTBOUND(2),
        PEER_CLOSES(2),
        DAMAGE(1),
        GARBAGE(1),
        CUT(1);

        private static final List<Move> BY_WEIGHT = Arrays.stream(values())
                .flatMap(move -> Collections.nCopies(move.weight, move).stream())
                .toList();

        private final int weight;

        Move(int weight) {
            this.weight = weight;
        }
    }

    record Step(Move move, int size) {}

    static Script of(long seed) {
        SplittableRandom random = new SplittableRandom(seed);
        Engine engine = random.nextBoolean() ? Engine.JDK : Engine.TCNATIVE;
        Tls tls = new Tls(engine, random.nextBoolean() ? Tls.V12 : Tls.V13);
        List<Step> steps = new ArrayList<>();
        for (int i = 4 + random.nextInt(30); i > 0; i--) {
            steps.add(new Step(
                    any(random, Move.BY_WEIGHT), 1 + random.nextInt(any(random, List.of(10, 1000, 40_000)))));
        }
        return new Script(
                tls,
                random.nextBoolean(),
                random.nextInt(3) > 0,
                random.nextInt(4) == 0,
                random.nextInt(4) == 0,
                any(random, List.of(Above.values())),
                any(random, List.of(Reaction.values())),
                steps);
    }

    String summary() {
        return tls + (client ? " client" : " server") + (autoRead ? "" : " manual") + (halfClosure ? " half" : "")
                + (tasks ? " tasks " : " ") + above + " " + reaction;
    }

    private static <T> T any(SplittableRandom random, List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
