package dev.biopair.netty.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SwallowingEngine;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/**
 * Two handlers over a simulated link. The seed picks everything: engines, options, fragments, stalls, task delays,
 * re-entrant calls and the ending. {@link #run()} throws if an invariant breaks.
 */
final class Simulation {
    private static final int CIPHERTEXT_BOUND = 256 * 1024;
    private static final CountingAllocator ALLOCATOR = new CountingAllocator();
    private static final List<Engine> QUICK_ENGINES =
            List.of(Engine.JDK, Engine.TCNATIVE, Engine.CONSCRYPT, Engine.WRAPPED);
    private static final Identity IDENTITY = Identity.reproducible();
    private static final Map<Tls, SslContext> SERVERS = new HashMap<>();
    private static final Map<Tls, SslContext> CLIENTS = new HashMap<>();

    final SplittableRandom random;

    /** Whether the applications make calls of their own, and whether those may end the connection. */
    boolean acting = true;

    boolean mayEnd;

    /** Whether a framing codec carries the records. */
    final boolean framed;

    private final List<String> trace = new ArrayList<>();
    private final Side client;
    private final Side server;
    private final List<Side> sides;
    private final boolean allHalfClose;
    private boolean cut;

    /** The side whose peer reset the connection, with all that it had sent still to be read. */
    private Side survivor;

    /** {@code beneath} makes a handler to put between each side's handler and its transport. */
    Simulation(long seed, Supplier<ChannelHandler> beneath) {
        random = new SplittableRandom(seed);
        String protocol = random.nextBoolean() ? Tls.V12 : Tls.V13;
        Tls clientTls = new Tls(anyEngine(), protocol);
        Tls serverTls = new Tls(anyEngine(), protocol);
        allHalfClose = clientTls.engine().halfCloses() && serverTls.engine().halfCloses();
        framed = random.nextInt(8) == 0;
        // With no peer name nothing is resumed, so one seed cannot affect the next.
        client = new Side(
                "client", engine(clientTls, CLIENTS.computeIfAbsent(clientTls, Simulation::clientContext)), this);
        server = new Side(
                "server", engine(serverTls, SERVERS.computeIfAbsent(serverTls, Simulation::serverContext)), this);
        client.peer = server;
        server.peer = client;
        sides = List.of(client, server);
        boolean tinyPair = sides.stream().anyMatch(side -> side.pairSize > 0 && side.pairSize < 64);
        for (Side side : sides) {
            side.quota = tinyPair ? 3000 : random.nextInt(4) == 0 ? Side.STREAM.length : 50_000;
            side.open(ALLOCATOR, beneath.get());
        }
        note(clientTls + " pair " + client.pairSize + " to " + serverTls + " pair " + server.pairSize);
    }

    private static SslContext clientContext(Tls tls) {
        return Tls.build(
                NettyFeatures.withoutHostNameCheck(tls.clientBuilder()).trustManager(new CountingTrustManager()));
    }

    private static SslContext serverContext(Tls tls) {
        return Tls.withTickets(Tls.build(tls.serverBuilder(IDENTITY).sessionCacheSize(16)));
    }

    /** Bouncy Castle's is several times slower than the others. */
    private Engine anyEngine() {
        return random.nextInt(40) == 0 ? Engine.BOUNCY_CASTLE : QUICK_ENGINES.get(random.nextInt(QUICK_ENGINES.size()));
    }

    /** tcnative makes two kinds of engine. */
    private SSLEngine engine(Tls tls, SslContext context) {
        SSLEngine engine = random.nextBoolean()
                ? context.newEngine(ALLOCATOR)
                : context.newHandler(ALLOCATOR).engine();
        Engine.useTickets(engine);
        return tls.equals(Tls.JDK12) ? new SwallowingEngine(engine) : engine;
    }

    boolean checksEveryRead() {
        return !client.defersFlushes && !server.defersFlushes;
    }

    void note(String step) {
        trace.add(step);
    }

    /** What happened, with every size: equal for equal seeds. */
    List<String> trace() {
        return trace;
    }

    void run() {
        try {
            int steps = 20 + random.nextInt(200);
            int endFrom = random.nextInt(2 * steps);
            int cutAt = random.nextInt(4 * steps);
            for (int step = 0; step < steps; step++) {
                mayEnd = step >= endFrom;
                step(sides.get(random.nextInt(2)), step == cutAt);
                sides.forEach(this::checkWhileRunning);
            }
            acting = false;
            finish();
            sides.forEach(this::checkAtTheEnd);
        } finally {
            acting = false;
            sides.forEach(side -> side.channel.cut());
        }
        assertThat(ALLOCATOR.liveBuffers()).as("buffers leaked").isZero();
    }

    private void step(Side side, boolean cutNow) {
        int choice = random.nextInt(100);
        int size = 1 + random.nextInt(new int[] {3, 100, 3000, 65_536, 65_536}[random.nextInt(5)]);
        note(side.name + " " + (cutNow ? "cut" : choice) + " " + size + " " + side.channel.inTransit());
        if (cutNow) {
            cut = true;
            side.channel.cut();
            switch (random.nextInt(3)) {
                case 0 -> side.channel.takeSent();
                case 1 -> {
                    survivor = side.peer;
                    survivor.channel.reset();
                }
                default -> {}
            }
        } else if (choice < 25) {
            side.act();
        } else if (choice < 75) {
            Link.move(side.peer.channel, side.channel, size);
        } else if (choice < 80) {
            side.channel.allowWrite(size - 1);
        } else if (choice < 88) {
            side.channel.unstall();
        } else if (choice < 91) {
            side.warn();
        } else if (!side.tasks.isEmpty()) {
            side.tasks.remove().run();
        }
        side.channel.runPendingTasks();
    }

    /** With no further stall and no help from a timeout, all must arrive and then close. */
    private void finish() {
        boolean undisturbed = !cut && !client.ending && !server.ending;
        if (undisturbed) {
            sides.forEach(Side::flush);
        }
        // Long enough for a handler to notice that autoRead was turned off, and far short of any timeout.
        sides.forEach(side -> side.channel.advance(Duration.ofMillis(100)));
        settle(false);
        if (undisturbed) {
            sides.forEach(side -> assertThat(side.handler.handshakeFuture().isSuccess())
                    .as("the handshake finishes by itself")
                    .isTrue());
        }
        settle(true);
        if (undisturbed) {
            sides.forEach(
                    side -> assertThat(side.received.size()).as("all arrives").isEqualTo(side.peer.promisedBytes));
        }
        if (survivor != null && !survivor.ending && !survivor.hasFlowControl) {
            check(survivor.received.size() >= confirmedBytes(survivor.peer), survivor, "lost data to a reset");
        }
        sides.forEach(side ->
                check(!side.closedLocally || isAbrupt() || !side.channel.isOpen(), side, "did not finish its close"));
        for (Side side : sides) {
            side.close();
            settle(true);
        }
        if (isAbrupt()) {
            sides.forEach(side -> side.channel.advance(Duration.ofSeconds(10)));
        }
    }

    private void settle(boolean read) {
        boolean moved = true;
        while (moved) {
            moved = false;
            for (Side side : sides) {
                side.channel.unstall();
                if (read) {
                    int before = side.received.size();
                    side.channel.read();
                    moved |= side.received.size() > before;
                }
                Runnable task = side.tasks.poll();
                if (task != null) {
                    task.run();
                    side.channel.runPendingTasks();
                }
                moved |= Link.move(side.peer.channel, side.channel, 65_536) || task != null;
                moved |= side.channel.inTransit() > 0 && side.peer.channel.wantsRead();
                checkWhileRunning(side);
            }
        }
    }

    private boolean isAbrupt() {
        return cut || client.leftAbruptly || server.leftAbruptly;
    }

    private void checkWhileRunning(Side side) {
        int inPair = side.internalHalf == null ? 0 : side.internalHalf.writePending();
        boolean unflushed = side.defersFlushes ? side.channel.hasUnflushed() : side.channel.waitedWithoutFlushing();
        check(!unflushed, side, "waits with output unflushed");
        check(inPair == 0 || !side.tasks.isEmpty(), side, "waits with output in the pair");
        check(
                !side.hasHandler() || side.handler.counters().ciphertextInFlight() + inPair < CIPHERTEXT_BOUND,
                side,
                "holds too much ciphertext");
        long queuedAbove = client.queuedAbove() + server.queuedAbove();
        check(isAbrupt() || ALLOCATOR.liveBytes() - queuedAbove < 3 * CIPHERTEXT_BOUND, side, "holds too much memory");
    }

    private void checkAtTheEnd(Side side) {
        byte[] received = side.received.toByteArray();
        check(
                Arrays.equals(received, 0, received.length, Side.STREAM, 0, received.length),
                side,
                "got no prefix of what was sent");
        check(!side.channel.isOpen(), side, "is still open");
        check(side.promises.stream().allMatch(Future::isDone), side, "left a promise open");
        check(side.writes.stream().allMatch(write -> write.bytes().refCnt() == 0), side, "kept a write");
        check(ReferenceCountUtil.refCnt(side.filter.engine()) <= 0, side, "kept its engine");

        List<Object> events = side.channel.app.events;
        List<SslHandshakeCompletionEvent> handshakes = side.channel.app.events(SslHandshakeCompletionEvent.class);
        // Unlike a socket, this channel takes its pipeline apart inside the failing write of a handler that is leaving.
        boolean unheard = side == survivor && side.leftAbruptly && handshakes.isEmpty();
        check(handshakes.size() == 1 || unheard, side, "fired " + handshakes);
        check(
                received.length == 0
                        || events.indexOf(SslHandshakeCompletionEvent.SUCCESS) < events.indexOf(Recorder.DATA),
                side,
                "fired data before the handshake event");

        if (side.handler.sslCloseFuture().isSuccess() && !side.discarded && !(side.hasFlowControl && cut)) {
            check(
                    received.length >= Math.max(confirmedBytes(side.peer), side.peer.promisedBytes),
                    side,
                    "closed cleanly with data missing");
        }
        for (Throwable error : side.channel.app.errors) {
            // A side that closes or is cut in mid-stream is a truncation to its peer, and one that closes in
            // mid-handshake
            // sends an alert. Nothing else may go wrong.
            boolean truncation = error.getCause() instanceof TruncationException
                    || error instanceof PrematureChannelClosureException;
            check(
                    (truncation && (isAbrupt() || side.peer.closedLocally || !allHalfClose))
                            || (side.peer.cancelled && error.getCause() instanceof SSLException),
                    side,
                    "failed with " + error);
        }
    }

    private static int confirmedBytes(Side side) {
        return side.writes.stream()
                .filter(write -> write.future().isSuccess())
                .mapToInt(Side.Write::end)
                .max()
                .orElse(0);
    }

    private static void check(boolean holds, Side side, String otherwise) {
        if (!holds) {
            throw new AssertionError("the " + side.name + " " + otherwise);
        }
    }
}
