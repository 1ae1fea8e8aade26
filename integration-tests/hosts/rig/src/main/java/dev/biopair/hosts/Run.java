package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslHandler;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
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

    private final boolean switched;
    private final List<Channel> channels = new CopyOnWriteArrayList<>();
    private final Map<Object, SslHandler> handlers = new ConcurrentHashMap<>();

    private Run(boolean switched) {
        this.switched = switched;
    }

    /** Plays the scenario on SslHandler and then on ours, and returns the result, which must be the same. */
    public static <T> T bothWays(Scenario<T> scenario) throws Exception {
        T stock = new Run(false).play(scenario);
        T ours = switched(scenario);
        assertThat(ours).as("what is seen after the switch").isEqualTo(stock);
        return ours;
    }

    /** Plays the scenario on our handler alone. */
    public static <T> T switched(Scenario<T> scenario) throws Exception {
        return new Run(true).play(scenario);
    }

    private <T> T play(Scenario<T> scenario) throws Exception {
        T seen;
        try {
            seen = scenario.play(this);
        } catch (AssertionError e) {
            throw new AssertionError((switched ? "after" : "before") + " the switch: " + e.getMessage(), e);
        }
        assertThat(handlers())
                .as("the TLS handlers")
                .isNotEmpty()
                .allMatch(handler -> handler instanceof BioPairSslHandler == switched);
        return seen;
    }

    public boolean isSwitched() {
        return switched;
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
