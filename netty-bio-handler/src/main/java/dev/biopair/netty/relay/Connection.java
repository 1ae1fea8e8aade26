package dev.biopair.netty.relay;

import dev.biopair.netty.relay.RelayOutcome.Ending;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import io.netty.util.concurrent.SingleThreadEventExecutor;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One relayed connection: its two legs, the dial, and the outcome. Everything here runs on the one event loop that both
 * channels share.
 *
 * <p>A connection ends in one of three ways. If both peers end cleanly, each {@link Leg} closes itself. A {@link #cut}
 * lets each peer have the data that came before it, and {@link WindDown} then resets that peer. An {@link #abort} resets
 * both at once.
 */
final class Connection {
    record Options(Duration openTimeout, Duration idleTimeout, boolean allowMissingCloseNotify) {}

    private final Channel accepted;
    private final EventLoop loop;
    private final Dialer dialer;
    private final Options options;
    private final Promise<RelayOutcome> outcome;
    private final Leg client;
    private final Leg target;
    private final Timeouts timeouts;
    private @Nullable Future<?> dial;
    private @Nullable WindDown windDown;
    private @Nullable Runnable shutdownHook;
    private Ending ending = Ending.CLEAN;
    private @Nullable Throwable cause;
    private boolean closeNotifyMissing;

    Connection(Channel accepted, Dialer dialer, Options options, Promise<RelayOutcome> outcome) {
        this.accepted = accepted;
        this.dialer = dialer;
        this.options = options;
        this.outcome = outcome;
        loop = accepted.eventLoop();
        client = new Leg(this, accepted.alloc(), Ending.CLIENT_FAILED, Ending.WRITE_TO_CLIENT_FAILED);
        target = new Leg(this, accepted.alloc(), Ending.TARGET_FAILED, Ending.WRITE_TO_TARGET_FAILED);
        timeouts = new Timeouts(loop, this::askSendQueues, timeout -> abort(Ending.TIMED_OUT, timeout));
    }

    /** Runs the action on the event loop, whichever executor the future belongs to. */
    static void whenDone(Future<?> future, EventLoop loop, Runnable action) {
        future.addListener(done -> {
            if (loop.inEventLoop()) {
                action.run();
            } else {
                loop.execute(action);
            }
        });
    }

    EventLoop loop() {
        return loop;
    }

    ChannelHandler clientOpening() {
        return client.opening();
    }

    Leg otherThan(Leg leg) {
        return leg == client ? target : client;
    }

    boolean isCut() {
        return cause != null;
    }

    void openingBegan(Leg leg) {
        if (leg == client) {
            timeouts.limitOpening(options.openTimeout());
        }
    }

    void legOpened(Leg leg) {
        if (leg == client) {
            dial();
        } else {
            timeouts.limitIdling(options.idleTimeout());
        }
    }

    /** The channel to the target has closed without ever having connected. If the dial has failed, that says why. */
    void targetNeverConnected() {
        Future<?> attempt = dial;
        abort(
                Ending.DIAL_FAILED,
                attempt != null && attempt.cause() != null ? attempt.cause() : new ClosedChannelException());
    }

    void legClosed() {
        if (!target.isClosed() && !target.hasOpened()) {
            abortWhenLoopShutsDown();
        } else if (client.isClosed() && target.isClosed() && !outcome.isDone()) {
            timeouts.stop();
            if (shutdownHook != null && loop instanceof SingleThreadEventExecutor executor) {
                executor.removeShutdownHook(shutdownHook);
            }
            if (windDown != null) {
                windDown.stop();
            }
            client.output().discard();
            target.output().discard();
            outcome.setSuccess(
                    new RelayOutcome(ending, cause, client.bytesRead(), target.bytesRead(), closeNotifyMissing));
        }
    }

    void dataRead() {
        timeouts.noteActivity();
    }

    void dataWritten() {
        timeouts.noteActivity();
        if (windDown != null) {
            windDown.noteProgress();
        }
    }

    /** An input or an output has ended, so a leg of a connection that is cut may be ready for its reset. */
    void directionEnded() {
        if (windDown != null) {
            windDown.advance();
        }
    }

    /** A TLS peer has ended between records without close_notify. Returns whether that is a clean end. */
    boolean acceptMissingCloseNotify() {
        closeNotifyMissing |= cause == null;
        return options.allowMissingCloseNotify();
    }

    /** Something was lost. Each peer still gets the data that came for it before, and then a reset. */
    void cut(Ending kind, Throwable why) {
        if (outcome.isDone()) {
            return;
        }
        blame(kind, why);
        if (!target.hasOpened() && !target.output().hasBacklog()) {
            abort(kind, why);
            return;
        }
        if (windDown == null) {
            windDown = new WindDown(loop, client, target, timeouts::noteActivity, this::abandonWindDown);
        }
        windDown.advance();
    }

    /** Resets both peers now, whatever they have yet to get. */
    void abort(Ending kind, Throwable why) {
        if (outcome.isDone()) {
            return;
        }
        blame(kind, why);
        if (dial != null) {
            dial.cancel(false);
        }
        client.closeNow();
        target.closeNow();
    }

    /**
     * The client has gone, and its data or its end waits for the dial. An event loop that shuts down cancels the timers, and
     * may have no channel of this connection left to close, so nothing else would end it.
     */
    private void abortWhenLoopShutsDown() {
        Runnable abort = () -> abort(Ending.ABORTED, new ClosedChannelException());
        if (loop.isShuttingDown()) {
            abort.run();
        } else if (loop instanceof SingleThreadEventExecutor executor) {
            shutdownHook = abort;
            executor.addShutdownHook(abort);
        }
    }

    /** Answers with the sum of both legs' send queues, in which one that is unknown counts as empty. */
    private void askSendQueues(LongConsumer answer) {
        askSendQueue(client, toClient -> askSendQueue(target, toTarget -> answer.accept(toClient + toTarget)));
    }

    private static void askSendQueue(Leg leg, LongConsumer answer) {
        if (leg.output().hasEverWritten()) {
            SendQueue.ask(leg.channel(), queued -> answer.accept(queued == SendQueue.UNKNOWN ? 0 : queued));
        } else {
            answer.accept(0);
        }
    }

    private void abandonWindDown() {
        abort(Ending.TIMED_OUT, new TimeoutException("no data was taken after the cut"));
    }

    /** The first cause stands, since later faults follow from it. */
    void blame(Ending kind, Throwable why) {
        if (cause == null) {
            ending = kind;
            cause = why;
        }
    }

    private void dial() {
        Future<?> attempt;
        try {
            attempt = dialer.dial(accepted, target.opening());
            whenDone(attempt, loop, () -> {
                if (!attempt.isSuccess()) {
                    abort(Ending.DIAL_FAILED, attempt.cause());
                }
            });
        } catch (Throwable refusal) {
            abort(Ending.DIAL_FAILED, refusal);
            return;
        }
        dial = attempt;
    }
}
