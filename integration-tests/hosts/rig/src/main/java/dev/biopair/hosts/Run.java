package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.netty.FlushMode;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** One run of a scenario, with or without the switch. It sees which TLS handler each connection was left with. */
public final class Run {
    /** Returns what the application saw. */
    public interface Scenario<T> {
        T play(Run run) throws Exception;
    }

    /** How the host gets its TLS handlers. */
    private enum Way {
        SSL_HANDLER,
        MANUALS_LINES,
        /** This class switches whatever it is shown, with {@code PER_LOOP} and {@code mergeReads}. */
        FASTEST
    }

    private final Way way;
    private final List<Channel> channels = new CopyOnWriteArrayList<>();
    private final Map<Object, SslHandler> handlers = new ConcurrentHashMap<>();

    private Run(Way way) {
        this.way = way;
    }

    /** Plays the scenario on SslHandler, on ours, and on ours with the fastest options, and returns the result, which must be the same. */
    public static <T> T bothWays(Scenario<T> scenario) throws Exception {
        T stock = new Run(Way.SSL_HANDLER).play(scenario);
        T ours = switched(scenario);
        assertThat(ours).as("what is seen after the switch").isEqualTo(stock);
        assertThat(new Run(Way.FASTEST).play(scenario))
                .as("what is seen with PER_LOOP and mergeReads")
                .isEqualTo(stock);
        return ours;
    }

    /** Plays the scenario on our handler alone. */
    public static <T> T switched(Scenario<T> scenario) throws Exception {
        return new Run(Way.MANUALS_LINES).play(scenario);
    }

    private <T> T play(Scenario<T> scenario) throws Exception {
        T seen;
        try {
            seen = scenario.play(this);
        } catch (AssertionError e) {
            throw new AssertionError(way + ": " + e.getMessage(), e);
        }
        assertThat(handlers())
                .as("the TLS handlers")
                .isNotEmpty()
                .allMatch(handler -> handler instanceof BioPairSslHandler == (way != Way.SSL_HANDLER));
        return seen;
    }

    /** Whether the host must apply the manual's lines. */
    public boolean isSwitched() {
        return way == Way.MANUALS_LINES;
    }

    /** For a host that shows no channel. It gives the context to use. */
    public SslContext watch(SslContext context) {
        return way == Way.FASTEST ? BioPairSslContext.wrap(context, Run::setFastestOptions) : context;
    }

    private static void setFastestOptions(BioPairHandler.Builder builder) {
        builder.flushMode(FlushMode.PER_LOOP).mergeReads(true);
    }

    /** Follows a connection, whose TLS handler may yet be added or replaced. */
    public <C extends Channel> C watch(C channel) {
        channels.add(channel);
        // The last chance to look: the pipeline is emptied next.
        channel.pipeline().addFirst(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelInactive(ChannelHandlerContext ctx) {
                look(channel);
                ctx.fireChannelInactive();
            }
        });
        if (way == Way.FASTEST) {
            BioPairSslHandler.takeOver(channel.pipeline(), Run::setFastestOptions);
        }
        return channel;
    }

    /** For a host that shows no channel. */
    public void watch(SslHandler handler) {
        handlers.put(handler, handler);
    }

    private void look(Channel channel) {
        SslHandler handler = channel.pipeline().get(SslHandler.class);
        if (handler != null) {
            handlers.put(channel, handler);
        }
    }

    public List<SslHandler> handlers() {
        channels.forEach(this::look);
        return List.copyOf(handlers.values());
    }

    /** Checks that there were so many handlers, and that each of ours decrypted and encrypted at least so many bytes. */
    public void assertCarried(int ends, long bytes) {
        assertThat(handlers()).hasSize(ends);
        for (SslHandler handler : handlers()) {
            if (handler instanceof BioPairSslHandler ours) {
                assertThat(ours.handler().counters().plaintextRead()).isGreaterThanOrEqualTo(bytes);
                assertThat(ours.handler().counters().plaintextWritten()).isGreaterThanOrEqualTo(bytes);
            }
        }
    }
}
