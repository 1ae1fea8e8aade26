package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.relay.RelayOutcome.Ending;
import dev.biopair.netty.relay.SimPeer.Plan;
import dev.biopair.testkit.CountingAllocator;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;

/** A client, a relay and a target on simulated sockets. A seed picks the legs, the plans and the order of all steps. */
final class RelaySimulation {
    /** The manual's bound, for both directions. */
    private static final int MAX_MEMORY = 1 << 20;

    private static final CountingAllocator RELAY_MEMORY = new CountingAllocator();
    private static final CountingAllocator PEER_MEMORY = new CountingAllocator();

    private enum Mishap {
        NONE,
        NO_TARGET,
        DIAL_REFUSED,
        ABORT,
        CLOSE_CLIENT,
        CLOSE_TARGET,
        OUT_OF_MEMORY
    }

    private final Random random;
    private final EmbeddedChannel clock = new EmbeddedChannel();
    private final SimPeer client;
    private final SimPeer target;
    private final SimSocket accepted;
    private final SimSocket dialled;
    private final List<SimSocket> sockets;
    private final Mishap mishap;
    private final int mishapStep;
    private final boolean allowMissingCloseNotify;
    private final int readSize;
    private final Relay relay;
    private Promise<Bootstrap> choice;

    /** The socket that does not read for now. */
    private SimSocket stalled;

    RelaySimulation(long seed) {
        random = new Random(seed * 0x9E3779B97F4A7C15L);
        client = new SimPeer(random);
        target = new SimPeer(random);
        accepted = new SimSocket(client.leg);
        dialled = new SimSocket(target.leg);
        sockets = List.of(client.socket, accepted, dialled, target.socket);
        mishap = random.nextInt(4) > 0 ? Mishap.NONE : Mishap.values()[random.nextInt(Mishap.values().length)];
        mishapStep = random.nextInt(1 << random.nextInt(11));
        allowMissingCloseNotify = random.nextInt(3) == 0;
        readSize = 1024 << random.nextInt(7);
        relay = Relay.to((channel, later) -> choice = later).allowMissingCloseNotify(allowMissingCloseNotify);
    }

    RelayOutcome run() {
        long buffersBefore = RELAY_MEMORY.liveBuffers();
        long memoryBefore = RELAY_MEMORY.liveBytes();
        clock.freezeTime();
        client.start(target, PEER_MEMORY, false);
        target.start(client, PEER_MEMORY, true);
        accepted.config().setAllocator(RELAY_MEMORY).setAutoRead(random.nextInt(4) > 0);
        accepted.pipeline().addLast(new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                client.leg.addRelayEnd(channel, true);
                channel.pipeline().addLast(relay);
            }
        });
        accepted.join(client.socket);
        clock.eventLoop().register(accepted);
        clock.eventLoop().register(client.socket);
        try {
            for (int step = 0, steps = random.nextInt(1500); step < steps; step++) {
                if (step == mishapStep) {
                    causeMishap();
                }
                takeRandomStep();
                if (step % 64 == 0) {
                    assertThat(RELAY_MEMORY.liveBytes() - memoryBefore).isLessThan(MAX_MEMORY);
                }
            }
            RELAY_MEMORY.failAfter(Integer.MAX_VALUE);
            runToTheEnd();
            assertThat(relay.outcome().isDone()).as("the relay has ended").isTrue();
            assertThat(accepted.isOpen() || (dialled.isRegistered() && dialled.isOpen()))
                    .as("a channel stays open")
                    .isFalse();
        } finally {
            sockets.stream()
                    .filter(Channel::isRegistered)
                    .forEach(s -> s.unsafe().close(s.newPromise()));
            clock.runPendingTasks();
        }
        assertThat(clock.runScheduledPendingTasks()).as("the next timer").isEqualTo(-1);
        assertThat(RELAY_MEMORY.liveBuffers()).as("live buffers").isEqualTo(buffersBefore);
        RelayOutcome outcome = relay.outcome().getNow();
        checkDirection(client, target, dialled, outcome.bytesFromClient(), outcome);
        checkDirection(target, client, accepted, outcome.bytesFromTarget(), outcome);
        checkOutcome(outcome);
        return outcome;
    }

    private void causeMishap() {
        switch (mishap) {
            case ABORT -> relay.abort(new IOException("aborted"));
            case CLOSE_CLIENT -> accepted.close();
            case CLOSE_TARGET -> {
                if (dialled.isRegistered()) {
                    dialled.close();
                }
            }
            case OUT_OF_MEMORY -> RELAY_MEMORY.failAfter(random.nextInt(10));
            default -> {}
        }
    }

    private void takeRandomStep() {
        SimSocket socket = sockets.get(random.nextInt(sockets.size()));
        switch (random.nextInt(8)) {
            case 0, 1, 2 -> socket.transmit(1 << random.nextInt(21));
            case 3, 4, 5 -> {
                if (socket != stalled) {
                    socket.deliver(1 + random.nextInt(readSize), 1 + random.nextInt(16));
                }
            }
            case 6 -> (random.nextBoolean() ? client : target).act(random);
            default -> {
                stalled = random.nextInt(20) == 0 ? socket : stalled;
                if (random.nextInt(4) == 0) {
                    dial();
                }
                // In all, less time passes than any timeout allows.
                clock.advanceTimeBy(random.nextInt(10), TimeUnit.MILLISECONDS);
            }
        }
        if (random.nextInt(4) > 0) {
            clock.runPendingTasks();
        }
    }

    /** Time passes only while nothing else can happen. */
    private void runToTheEnd() {
        for (int waits = 0; waits < 1000; waits++) {
            for (boolean moved = true; moved; ) {
                clock.runPendingTasks();
                moved = dial() | client.act(random) | target.act(random);
                for (SimSocket socket : sockets) {
                    moved |= socket.transmit(Integer.MAX_VALUE) | socket.deliver(readSize, 16);
                }
            }
            long nanos = clock.runScheduledPendingTasks();
            if (nanos < 0 && waits > 1) {
                return;
            }
            clock.advanceTimeBy(Math.max(0, nanos), TimeUnit.NANOSECONDS);
        }
    }

    /** Takes the dial's next step, and returns whether there was one. */
    private boolean dial() {
        if (choice != null && !choice.isDone()) {
            choice.setSuccess(mishap == Mishap.NO_TARGET ? null : bootstrap());
        } else if (!dialled.isConnecting()) {
            return false;
        } else if (mishap == Mishap.DIAL_REFUSED) {
            dialled.refuseConnect();
        } else {
            dialled.finishConnect(target.socket);
            clock.eventLoop().register(target.socket);
        }
        return true;
    }

    private Bootstrap bootstrap() {
        ChannelFactory<Channel> factory = () -> dialled;
        return new Bootstrap()
                .channelFactory(factory)
                .option(ChannelOption.ALLOCATOR, RELAY_MEMORY)
                .disableResolver()
                .remoteAddress(SimSocket.ADDRESS)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        target.leg.addRelayEnd(channel, false);
                    }
                });
    }

    private boolean endedCleanly(SimPeer peer) {
        return peer.ended && (peer.plansCleanEnd() || (peer.plan == Plan.TRUNCATE && allowMissingCloseNotify));
    }

    private void checkDirection(SimPeer from, SimPeer to, SimSocket relayEnd, long bytesRead, RelayOutcome outcome) {
        to.assertReceivedAPrefix();
        assertThat(bytesRead).isGreaterThanOrEqualTo(to.received);
        if (to.sawCleanEnd()) {
            assertThat(endedCleanly(from)).as("a cut looked clean").isTrue();
            assertThat(to.received).as("received before a clean end").isEqualTo(from.written);
        }
        if (to.received > 0 && relayEnd.hasSentFin()) {
            assertThat(endedCleanly(from)).as("a cut ended with a FIN").isTrue();
        }
        boolean readsToTheEnd = to.plan == Plan.NEVER_END || to.plansCleanEnd();
        if (mishap == Mishap.NONE && readsToTheEnd && to.leg.halfCloses() && outcome.ending() != Ending.TIMED_OUT) {
            assertThat(to.received).as("received before a cut").isEqualTo(bytesRead);
        }
    }

    private void checkOutcome(RelayOutcome outcome) {
        assertThat(outcome.cause() == null).isEqualTo(outcome.isClean());
        if (outcome.isClean()) {
            assertThat(endedCleanly(client) && endedCleanly(target))
                    .as("both peers ended cleanly")
                    .isTrue();
            assertThat(outcome.bytesFromClient()).isEqualTo(client.written);
            assertThat(outcome.bytesFromTarget()).isEqualTo(target.written);
        }
        boolean bothWait = client.plan == Plan.REPLY && target.plan == Plan.REPLY;
        boolean undisturbed = mishap == Mishap.NONE && client.plansCleanEnd() && target.plansCleanEnd() && !bothWait;
        if (undisturbed && client.leg.halfCloses() && target.leg.halfCloses()) {
            assertThat(outcome.cause()).isNull();
            assertThat(client.sawCleanEnd() && target.sawCleanEnd())
                    .as("both peers saw a clean end")
                    .isTrue();
            assertThat(client.received).isEqualTo(target.length);
            assertThat(target.received).isEqualTo(client.length);
        }
        if (outcome.ending() == Ending.TIMED_OUT) {
            assertThat(bothWait || client.plan == Plan.NEVER_END || target.plan == Plan.NEVER_END)
                    .as("a timeout has a reason")
                    .isTrue();
        }
    }

    @Override
    public String toString() {
        return "client " + client + "\ntarget " + target + "\n" + mishap + " at step " + mishapStep
                + ", allowMissingCloseNotify " + allowMissingCloseNotify + "\n"
                + relay.outcome().getNow();
    }
}
