package dev.biopair.internal.tls;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.DelegatingEngine;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.util.ReferenceCountUtil;
import java.util.List;
import javax.net.ssl.SSLEngine;
import org.junit.jupiter.api.Test;

class NettyEnginesTest {
    private static final class AsExpected {
        private boolean receivedShutdown;
        private final boolean jdkCompatibilityMode = false;
    }

    private static final class Widened {
        private int receivedShutdown;
        private final boolean jdkCompatibilityMode = false;
    }

    private static final class Shared {
        private static boolean receivedShutdown;
        private final boolean jdkCompatibilityMode = false;
    }

    private static final class ModeThatChanges {
        private boolean receivedShutdown;
        private boolean jdkCompatibilityMode;
    }

    private static final class Renamed {
        private boolean shutdownReceived;
        private final boolean jdkCompatibilityMode = false;
    }

    /** A user's wrapper, whose name merely ends as that of Netty's engine does. */
    private static final class MeteredOpenSslEngine extends DelegatingEngine {
        MeteredOpenSslEngine(SSLEngine real) {
            super(real);
        }
    }

    @Test
    void tcnativesFlagsAreUsedOnlyIfBothAreAsExpected() {
        assertThat(NettyEngines.tcnativeFlags(ReferenceCountedOpenSslEngine.class))
                .isPresent();
        assertThat(NettyEngines.tcnativeFlags(AsExpected.class)).isPresent();
        assertThat(List.of(Widened.class, Shared.class, ModeThatChanges.class, Renamed.class))
                .allSatisfy(changed ->
                        assertThat(NettyEngines.tcnativeFlags(changed)).isEmpty());
    }

    @EveryTls
    void anEngineIsKnownByItsOwnClassAlsoInsideNettysAlpnWrapper(Tls tls) {
        EngineKind kind = tls.engine() == Engine.WRAPPED
                ? EngineKind.UNKNOWN
                : EngineKind.valueOf(tls.engine().name());
        SslContextBuilder builder = tls.clientBuilder();
        SSLEngine engine = Tls.build(
                        NettyFeatures.configuresAlpn(tls) ? builder.applicationProtocolConfig(Tls.alpn("h2")) : builder)
                .newEngine(ByteBufAllocator.DEFAULT);
        assertThat(EngineKind.of(engine)).isEqualTo(kind);
        assertThat(EngineKind.of(new MeteredOpenSslEngine(engine))).isEqualTo(EngineKind.UNKNOWN);
        ReferenceCountUtil.release(engine);
    }
}
