package dev.biopair.hosts.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.BlockingServer;
import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Host;
import dev.biopair.hosts.HostContract;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Run;
import dev.biopair.hosts.View;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class GrpcTest extends HostContract {
    SslProvider provider() {
        return SslProvider.JDK;
    }

    @Override
    protected Host start(Host.Setup setup) throws IOException {
        return new GrpcHost(setup, provider());
    }

    @Override
    protected List<Protocol> protocols() {
        return List.of(Protocol.HTTP2);
    }

    @Test
    void theClientInsistsOnHttp2() throws Exception {
        List<String> seen = Run.bothWays(run -> {
            try (BlockingServer withoutAlpn = new BlockingServer((request, out) -> {});
                    Host host = start(setup(run, Protocol.HTTP2, Credentials.GOOD))) {
                View client = new View();
                host.post(withoutAlpn.port(), new byte[1], client);
                return client.awaitEnd();
            }
        });

        assertThat(seen).containsExactly("UNAVAILABLE");
    }
}
