package dev.biopair.netty;

import dev.biopair.BioFilter;
import dev.biopair.BioPair;
import io.netty.channel.ChannelHandlerContext;

/** The parts of one connection, and the phase that it is in. Used on the event loop only. */
final class Connection {
    enum Phase {
        /** With startTls: writes pass in clear until the first flush. */
        CLEARTEXT,
        /** The channel is not active yet. */
        WAITING,
        HANDSHAKING,
        OPEN,
        /** Failed, closed or out of the pipeline. */
        ENDED
    }

    final ChannelHandlerContext ctx;
    final BioFilter filter;
    final Settings settings;
    final Outcomes outcomes;
    final Meter meter;
    final BioPair pair;
    final WriteQueue writes;
    final NetworkInput input;
    final NetworkOutput output;
    final FilterDriver driver;
    final Encryptor encryptor;
    final ReadDemand reads;
    final TaskRunner tasks;
    Phase phase;

    /** {@code wake} runs the pump, from any thread. */
    Connection(
            ChannelHandlerContext ctx,
            BioFilter filter,
            Settings settings,
            Outcomes outcomes,
            Meter meter,
            Runnable wake) {
        this.ctx = ctx;
        this.filter = filter;
        this.settings = settings;
        this.outcomes = outcomes;
        this.meter = meter;
        pair = BioPair.create(ctx.alloc(), settings.bufferSize, settings.bufferSize);
        writes = new WriteQueue(ctx);
        input = new NetworkInput(ctx, pair, settings.maxHeldInput);
        output = new NetworkOutput(ctx, pair.network(), meter, written -> wake.run());
        driver = new FilterDriver(filter, pair.network(), input, output, settings.maxPendingReplies);
        encryptor = new Encryptor(ctx.alloc(), driver, writes, output, meter, settings.mergeWrites);
        reads = new ReadDemand(ctx);
        tasks = new TaskRunner(filter, ctx, settings.taskExecutor, wake);
        phase = settings.startTls ? Phase.CLEARTEXT : Phase.WAITING;
    }

    boolean isOpen() {
        return phase == Phase.OPEN;
    }

    boolean hasEnded() {
        return phase == Phase.ENDED;
    }

    /** Whether the filter is in use: the handshake has begun, and the connection has not ended. */
    boolean isLive() {
        return phase == Phase.HANDSHAKING || phase == Phase.OPEN;
    }

    void release() {
        input.discard();
        driver.release();
        pair.close();
        tasks.closeFilter();
    }
}
