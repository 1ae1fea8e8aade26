package dev.biopair.proxy.status;

import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.net.Dialer;
import dev.biopair.proxy.relay.Proxy;
import io.netty.channel.EventLoop;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Whether a client that came now would be served. */
public final class Health {
    private final Proxy proxy;
    private final Contexts contexts;
    private final Dialer dialer;

    public Health(Proxy proxy, Contexts contexts, Dialer dialer) {
        this.proxy = proxy;
        this.contexts = contexts;
        this.dialer = dialer;
    }

    /** Gives the reason why it would not be, or null, on the event loop. */
    void check(EventLoop loop, Consumer<@Nullable String> answer) {
        String trouble = ownTrouble();
        if (trouble != null) {
            answer.accept(trouble);
        } else {
            dialer.check(loop)
                    .addListener(dial -> answer.accept(dial.isSuccess() ? null : "cannot connect to the target"));
        }
    }

    private @Nullable String ownTrouble() {
        if (proxy.listener().isClosed()) {
            return "draining";
        }
        if (!proxy.listener().isAccepting()) {
            return "short of descriptors";
        }
        if (proxy.isFull()) {
            return "at the limit of connections";
        }
        int outOfDate = contexts.outOfDate().size();
        return outOfDate > 0 && outOfDate == contexts.credentials().size() ? "no certificate is valid now" : null;
    }
}
