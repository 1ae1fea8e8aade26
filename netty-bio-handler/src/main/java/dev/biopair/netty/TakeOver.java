package dev.biopair.netty;

import dev.biopair.HelloReader;
import dev.biopair.netty.internal.compat.HostHandler;
import dev.biopair.netty.internal.ending.Promises;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import java.lang.System.Logger.Level;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Replaces each {@link SslHandler} that a host puts in one pipeline, for as long as the channel lives. With TLS inside TLS, as
 * behind an HTTPS proxy, the second one comes long after the first.
 *
 * <p>Netty tells nobody that a handler was added, so this looks whenever something happens. Every handshake needs a read, so
 * a look before each read is in time. A {@link Lookout} reports those until there is an adapter, and then the adapter does.
 */
final class TakeOver {
    private static final System.Logger LOG = System.getLogger(BioPairSslHandler.class.getName());

    private final ChannelPipeline pipeline;
    private final Consumer<? super BioPairHandler.Builder> options;
    private final Promise<BioPairSslHandler> result = ImmediateEventExecutor.INSTANCE.newPromise();
    private final boolean optionsAddChecks;
    private final @Nullable Long handshakeTimeoutMillis;

    /** The handlers that need nothing more: our own adapters, and those that have to stay. */
    private List<SslHandler> dealtWith = List.of();

    /** Subclasses that are left to run their {@code channelActive}, after which they have no code of their own to lose. */
    private List<SslHandler> awaitingActivation = List.of();

    private @Nullable Lookout lookout;
    private boolean looking;
    /** Has read what a host's handler sent before we could replace it. Null until one has sent a hello. */
    private @Nullable HelloReader unclaimedHellos;

    private TakeOver(ChannelPipeline pipeline, Consumer<? super BioPairHandler.Builder> options) {
        this.pipeline = pipeline;
        this.options = options;
        BioPairHandler.Builder trial = Successors.tryOptions(options);
        optionsAddChecks = trial.addsChecks();
        handshakeTimeoutMillis = trial.handshakeTimeoutMillis();
        result.setUncancellable();
    }

    static Future<BioPairSslHandler> begin(ChannelPipeline pipeline, Consumer<? super BioPairHandler.Builder> options) {
        TakeOver takeOver = new TakeOver(pipeline, options);
        List<SslHandler> layers = takeOver.layers();
        // An outer layer that was complete before this call is not what the call is about.
        takeOver.dealtWith = layers.stream()
                .skip(1)
                .filter(layer -> layer.handshakeFuture().isDone())
                .toList();
        takeOver.postLookout();
        return takeOver.result;
    }

    /** Replaces what can be replaced now. Returns false if it has closed the channel, so that no input may be passed on. */
    boolean look() {
        if (looking || pipeline.get(SslHandler.class) == null) {
            return true;
        }
        looking = true;
        try {
            boolean waiting = false;
            for (SslHandler layer : layers()) {
                String obstacle = dealtWith.contains(layer) ? null : tryToReplace(layer);
                if (obstacle != null && !giveUp(layer, obstacle)) {
                    return false;
                }
                waiting |= !dealtWith.contains(layer) && pipeline.context(layer) != null;
            }
            if (waiting) {
                postLookout();
            } else if (lookout != null && (!optionsAddChecks || hasAdapter())) {
                withdrawLookout();
            }
            return true;
        } finally {
            looking = false;
        }
    }

    /** A message is passing the lookout, or an adapter of ours, on its way out. */
    void written(Object message) {
        HelloReader hellos = readerFor(message);
        if (hellos != null) {
            hellos.sent((ByteBuf) message);
        }
    }

    /** A message is passing the lookout on its way in. An {@code SniHandler} adds a handler that reads the ClientHello at once. */
    void received(Object message) {
        HelloReader hellos = readerFor(message);
        if (hellos != null && hellos.clientRandom() == null) {
            hellos.received((ByteBuf) message);
        }
    }

    private @Nullable HelloReader readerFor(Object message) {
        if (!(message instanceof ByteBuf bytes)) {
            return null;
        }
        // A hello begins with the type of a handshake record, and the major version.
        if (unclaimedHellos == null
                && bytes.readableBytes() > 1
                && bytes.getByte(bytes.readerIndex()) == 22
                && bytes.getByte(bytes.readerIndex() + 1) == 3) {
            unclaimedHellos = new HelloReader();
        }
        return unclaimedHellos;
    }

    /** The recorded hellos are used only if they are complete, and exactly one unswitched handler could have sent them. */
    private HelloReader claimHellos(HostHandler host) {
        HelloReader seen = unclaimedHellos;
        unclaimedHellos = null;
        boolean complete = seen != null
                && (host.handler().engine().getUseClientMode() ? host.hasStarted() : seen.serverRandom() != null);
        return seen != null
                        && complete
                        && layers().stream()
                                        .filter(layer -> !dealtWith.contains(layer))
                                        .count()
                                == 1
                ? seen
                : new HelloReader();
    }

    /** An adapter of ours is about to read. With a check at stake it always looks, since a framing may hide the hello. */
    boolean adapterReads() {
        if (unclaimedHellos == null && !optionsAddChecks) {
            return true;
        }
        boolean open = look();
        // What looked like a hello was mere data, unless a layer is still being waited for.
        unclaimedHellos = lookout == null ? null : unclaimedHellos;
        return open;
    }

    /** With a check at stake, a handler that the host adds in place of ours must not go unseen. */
    void adapterRemoved() {
        if (optionsAddChecks && pipeline.channel().isOpen() && !hasAdapter()) {
            postLookout();
        }
    }

    /** Handlers have been added in front of the lookout, where it could not see the hellos that they read and write. */
    void moveLookoutToTheFront() {
        withdrawLookout();
        postLookout();
    }

    void lookoutRemoved(Lookout removed) {
        if (removed == lookout) {
            lookout = null;
            result.tryFailure(new IllegalStateException("no SslHandler was added to the pipeline"));
        }
    }

    /** Every TLS layer, the one nearest to the application first. */
    private List<SslHandler> layers() {
        List<SslHandler> layers = new ArrayList<>(2);
        for (Map.Entry<String, ChannelHandler> entry : pipeline) {
            if (entry.getValue() instanceof SslHandler layer) {
                layers.add(0, layer);
            }
        }
        return layers;
    }

    private boolean hasAdapter() {
        return layers().stream()
                .anyMatch(layer -> layer instanceof BioPairSslHandler adapter && adapter.takeOver == this);
    }

    /** Returns why the layer has to stay, or null if it has been replaced or may be later. */
    private @Nullable String tryToReplace(SslHandler layer) {
        if (layer instanceof BioPairSslHandler adapter) {
            if (optionsAddChecks) {
                return "it has been switched already, without these options";
            }
            dealtWith = with(dealtWith, layer);
            result.trySuccess(adapter);
            return null;
        }
        ChannelHandlerContext place = pipeline.context(layer);
        if (place == null) {
            return null;
        }
        try {
            HostHandler host = new HostHandler(layer);
            String obstacle = place.executor().inEventLoop() ? obstacle(host) : "it runs on an executor of its own";
            if (obstacle == null && !host.isBusy() && (host.hasStarted() || !awaitingActivation.contains(layer))) {
                replace(host, place);
            }
            return obstacle;
        } catch (RuntimeException e) {
            return e.toString();
        }
    }

    private @Nullable String obstacle(HostHandler host) {
        SslHandler layer = host.handler();
        String obstacle = host.obstacle();
        if (obstacle != null || layer.getClass() == SslHandler.class || awaitingActivation.contains(layer)) {
            return obstacle;
        }
        if (host.startsOnActivation() && host.addsOnlyChannelActive()) {
            awaitingActivation = with(awaitingActivation, layer);
            return null;
        }
        return "it is a " + layer.getClass().getName() + ", whose own code would be lost";
    }

    private void replace(HostHandler host, ChannelHandlerContext place) {
        Future<?> outrankedTimer =
                handshakeTimeoutMillis == null ? null : host.timerShorterThan(handshakeTimeoutMillis);
        BioPairSslHandler successor = Successors.successorOf(host.handler(), claimHellos(host), options, true);
        successor.takeOver = this;
        dealtWith = with(dealtWith, successor);
        if (outrankedTimer != null) {
            outrankedTimer.cancel(false);
        }
        if (lookout != null) {
            lookout.stopWatchingReads();
        }
        // Any other timer of the host's goes on running, and fires the failure event itself.
        Promises.relay(host.handler().handshakeFuture(), (Promise<Channel>) successor.handshakeFuture());
        host.replace(place, successor);
        result.trySuccess(successor);
    }

    /** Returns whether the channel stays open. */
    private boolean giveUp(SslHandler layer, String reason) {
        dealtWith = with(dealtWith, layer);
        IllegalStateException refusal = new IllegalStateException("the host's SslHandler stays in place: " + reason);
        LOG.log(Level.WARNING, "{0} {1}", pipeline.channel(), refusal.getMessage());
        result.tryFailure(refusal);
        if (optionsAddChecks) {
            // From the front, so that nothing more is sent to a peer that the options might have refused.
            ChannelHandlerContext front = pipeline.firstContext();
            front.close();
            pipeline.fireExceptionCaught(refusal);
        }
        return !optionsAddChecks;
    }

    private void postLookout() {
        if (lookout == null) {
            lookout = new Lookout(this);
            pipeline.addFirst(lookout);
        }
    }

    private void withdrawLookout() {
        Lookout posted = lookout;
        lookout = null;
        if (posted != null && pipeline.context(posted) != null) {
            pipeline.remove(posted);
        }
    }

    private static List<SslHandler> with(List<SslHandler> handlers, SslHandler one) {
        return List.copyOf(Stream.concat(handlers.stream(), Stream.of(one)).toList());
    }
}
