package dev.biopair.netty.codec.internal.eap;

import static java.util.Objects.requireNonNullElse;
import static java.util.Objects.requireNonNullElseGet;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.DuplexChannel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.net.ProtocolException;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Runs a conversation on a channel: it takes each turn, and ends with one result. All of it is on the event loop. */
public final class EapExchange {
    /** The codec, which holds what TLS has written until a turn takes it. */
    public interface Carrier {
        boolean hasTlsData();

        /** Sends what {@link EapExchange#maySendTls()} allows. */
        ChannelFuture sendTlsData();

        /** Fails what TLS has written or will write. */
        void endTlsData();

        void fail(Throwable cause);

        @Nullable
        Throwable failure();

        /** Closes the channel at once. */
        void close(ChannelPromise promise);

        /** Makes the public exception. */
        Exception error(String message);
    }

    private final ChannelHandlerContext ctx;
    private final Carrier carrier;
    private final EapConversation conversation;
    private final EapSettings settings;
    private final EapReceiver receiver;
    private final EapSender sender;
    private final Promise<Channel> result;
    private @Nullable BioPairHandler tls;
    private @Nullable ChannelHandlerContext aboveTls;
    private @Nullable Throwable denial;
    private @Nullable ChannelPromise pendingClose;
    private @Nullable Runnable beforeNextTurn;
    private @Nullable Future<?> deadline;
    private boolean turnScheduled;
    private boolean sendingTls;
    private boolean awaitsTlsFlush;

    public EapExchange(ChannelHandlerContext ctx, Carrier carrier, EapConversation conversation, EapSettings settings) {
        this.ctx = ctx;
        this.carrier = carrier;
        this.conversation = conversation;
        this.settings = settings;
        receiver = new EapReceiver(conversation, settings, ctx.channel() instanceof DuplexChannel);
        sender = new EapSender(ctx, conversation, settings.retransmitInterval(), carrier::fail);
        result = ctx.executor().newPromise();
        result.setUncancellable();
    }

    /** Any thread may call. */
    public Future<Channel> result() {
        return result;
    }

    public @Nullable BioPairHandler tls() {
        return tls;
    }

    /** Starts the clock and the first turn, once the channel is active. */
    public void begin() {
        if (deadline == null && ctx.channel().isActive()) {
            deadline = ctx.executor()
                    .schedule(this::timeOut, TimeUnit.NANOSECONDS.convert(settings.timeout()), TimeUnit.NANOSECONDS);
            takeTurnSoon();
        }
    }

    /** Follows the TLS handler that is at this place in the pipeline. */
    public void attach(ChannelHandlerContext place, BioPairHandler handler) {
        tls = handler;
        if (handler.isClient() != conversation.isPeer()) {
            refuse(new IllegalStateException("an EAP server needs a TLS server, and an EAP peer a TLS client"));
        } else if (handler.handshakeFuture().isSuccess()) {
            refuse(new IllegalStateException("the TLS handshake had ended before EAP began"));
        } else {
            ChannelHandler inner = new EapInnerHandler(this, conversation, handler, settings.allowAnonymousPeer());
            aboveTls = ctx.pipeline().addAfter(place.name(), null, inner).context(inner);
        }
    }

    /** Reads at most one packet, and returns the message for TLS that it completes, or null. */
    public @Nullable ByteBuf read(ByteBuf in) throws ProtocolException {
        return receiver.read(in);
    }

    public boolean maySendTls() {
        return sendingTls && conversation.maySendTls();
    }

    public void tlsFlushed() {
        if (awaitsTlsFlush) {
            awaitsTlsFlush = false;
            conversation.tlsAnswered();
        }
        takeTurnSoon();
    }

    /** Not at once, since TLS may have more to add to the one packet that a turn allows. */
    public void takeTurnSoon() {
        if (!turnScheduled && !result.isDone() && ctx.channel().isActive()) {
            turnScheduled = true;
            ctx.executor().execute(this::takeTurn);
        }
    }

    /** The first close waits for an alert to be delivered. */
    public void close(ChannelPromise promise) {
        deny(new ClosedChannelException());
        if (carrier.failure() != null
                || conversation.isDecided()
                || pendingClose != null
                || !ctx.channel().isActive()) {
            closeNow(promise);
        } else {
            pendingClose = promise;
        }
    }

    /** Nothing more can be sent or read. */
    public void abandon() {
        conversation.giveUp();
        stopTimers();
        result.tryFailure(
                denial != null ? denial : requireNonNullElseGet(carrier.failure(), ClosedChannelException::new));
        ChannelPromise promise = pendingClose;
        pendingClose = null;
        if (promise != null) {
            carrier.close(promise);
        }
    }

    /** The conversation goes on to its end, so that an alert is delivered, and then fails with the first cause. */
    void deny(Throwable cause) {
        if (denial == null && !conversation.hasSucceeded()) {
            denial = requireNonNullElse(carrier.failure(), cause);
            conversation.deny();
            takeTurnSoon();
        }
    }

    /** Fails the conversation at once. */
    void refuse(Throwable cause) {
        carrier.fail(cause);
    }

    void beforeNextTurn(Runnable action) {
        beforeNextTurn = action;
    }

    Exception error(String message) {
        return carrier.error(message);
    }

    private void takeTurn() {
        Runnable action = beforeNextTurn;
        beforeNextTurn = null;
        if (action != null) {
            action.run();
        }
        turnScheduled = false;
        if (result.isDone() || carrier.failure() != null) {
            return;
        }
        try {
            speak();
        } catch (Throwable cause) {
            refuse(cause);
            return;
        }
        if (conversation.isDecided()) {
            conclude();
        } else if (pendingClose != null && !conversation.isAlertUnderWay(carrier.hasTlsData())) {
            closeNow(ctx.newPromise());
        } else if (!conversation.isOurTurn() && !ctx.channel().config().isAutoRead()) {
            ctx.read();
        }
    }

    private void speak() {
        if (conversation.takeRepeat()) {
            sender.repeat();
        }
        if (!conversation.isOurTurn() || conversation.isDecided()) {
            return;
        }
        EapPacket packet = conversation.sendOther(carrier.hasTlsData());
        if (packet != null) {
            sender.send(packet);
        } else if (carrier.hasTlsData()) {
            sendingTls = true;
            ChannelFuture written = carrier.sendTlsData();
            sendingTls = false;
            sender.follow(written);
        } else {
            askTlsToAnswer();
        }
    }

    /**
     * TLS may be silent because a task runs, or because the message held only part of a flight. It passes a flush on only
     * when no task holds its flight back, so the arrival of this one tells the two apart.
     */
    private void askTlsToAnswer() {
        if (aboveTls != null && !awaitsTlsFlush && !conversation.hasTlsAnswered()) {
            awaitsTlsFlush = true;
            aboveTls.flush();
        }
    }

    private void conclude() {
        if (!conversation.hasSucceeded()) {
            deny(error("the peer sent TLS data after the handshake"));
            closeNow(ctx.newPromise());
            return;
        }
        carrier.endTlsData();
        sender.lastWrite().addListener(written -> {
            if (written.isSuccess()) {
                stopTimers();
                result.trySuccess(ctx.channel());
            }
        });
    }

    private void closeNow(ChannelPromise promise) {
        EapPacket failure = conversation.giveUp();
        if (failure != null) {
            ctx.writeAndFlush(failure.encode(ctx.alloc()));
        }
        carrier.close(promise);
        abandon();
    }

    private void timeOut() {
        refuse(error("EAP-TLS did not end within " + settings.timeout().toMillis() + "ms" + receiver.discardNote()));
    }

    private void stopTimers() {
        sender.stopRepeating();
        if (deadline != null) {
            deadline.cancel(false);
        }
    }
}
