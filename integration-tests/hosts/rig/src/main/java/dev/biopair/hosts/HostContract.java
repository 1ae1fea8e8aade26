package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.Credentials.WrongServer;
import dev.biopair.hosts.Relay.Towards;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Payloads;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** What must look the same before and after the switch, in a host that has requests and responses. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
public abstract class HostContract extends ListedHost {
    private static final byte[] LARGE = Payloads.random(1 << 20, 1);
    private static final byte[] SMALL = Payloads.random(100, 2);
    private static final byte[] TO_CUT = Payloads.random(Relay.BODY_TO_CUT, 3);

    private record Seen(List<String> client, List<String> server) {}

    /** Spoils a request, and returns the client's view of it. */
    private interface Mishap {
        View befall(Host host, Relay relay, Service service) throws Exception;
    }

    private Path scratch = Path.of("");

    protected abstract Host start(Host.Setup setup) throws Exception;

    protected List<Protocol> protocols() {
        return List.of(Protocol.values());
    }

    /** How many ends of a connection are the host's. */
    protected int ends() {
        return 2;
    }

    @BeforeEach
    void useScratch(@TempDir Path directory) {
        scratch = directory;
    }

    protected final Host.Setup setup(Run run, Protocol protocol, Credentials credentials) throws Exception {
        return new Host.Setup(run, protocol, credentials, new Service(), Files.createTempDirectory(scratch, "run"));
    }

    @ParameterizedTest
    @MethodSource("protocols")
    void ourHandlerCarriesARequestWithAClientCertificate(Protocol protocol) throws Exception {
        Seen seen = Run.bothWays(run -> {
            Host.Setup setup = setup(run, protocol, Credentials.GOOD);
            Seen echoed;
            try (Host host = start(setup)) {
                echoed = new Seen(
                        echo(host, host.port(), LARGE),
                        setup.service().requests.get(0).awaitEnd());
            }
            run.assertCarried(ends(), LARGE.length);
            return echoed;
        });

        assertThat(seen.server()).containsExactly(protocol + " from CN=client", View.COMPLETE);
    }

    Stream<Arguments> wrongServers() {
        return protocols().stream()
                .flatMap(protocol -> Stream.of(WrongServer.values()).map(server -> Arguments.of(protocol, server)));
    }

    @ParameterizedTest
    @MethodSource("wrongServers")
    void theClientRefusesAWrongCertificate(Protocol protocol, WrongServer server) throws Exception {
        List<String> seen = Run.bothWays(run -> refused(setup(run, protocol, server.credentials())));

        assertThat(seen).last().asString().contains("SSLHandshakeException");
    }

    /** Under TLS 1.3 the client is already sending, so chance decides whether it meets the alert or a reset. */
    @ParameterizedTest
    @MethodSource("protocols")
    void theServerRefusesAWrongCertificate(Protocol protocol) throws Exception {
        List<String> seen = Run.bothWays(run -> {
            Host.Setup setup = setup(run, protocol, Credentials.UNTRUSTED_CLIENT);
            refused(setup);
            Await.until(
                    "every handshake ends",
                    () -> run.handlers().stream()
                            .allMatch(handler -> handler.handshakeFuture().isDone()));
            return run.handlers().stream()
                    .filter(handler -> !handler.engine().getUseClientMode())
                    .map(handler -> View.describe(handler.handshakeFuture().cause()))
                    .distinct()
                    .toList();
        });

        assertThat(seen).hasSize(ends() - 1).allMatch(cause -> cause.startsWith("SSLHandshakeException"));
    }

    @ParameterizedTest
    @MethodSource("protocols")
    void theClientCancels(Protocol protocol) throws Exception {
        Seen seen = compare(protocol, (host, relay, service) -> {
            View client = new View();
            Runnable cancel = host.post(relay.port(), Service.HOLD, client);
            client.awaitBody();
            cancel.run();
            return client;
        });

        assertThat(seen.client()).first().isNotEqualTo(View.COMPLETE);
    }

    @ParameterizedTest
    @MethodSource("protocols")
    void aResponseIsCutInsideARecord(Protocol protocol) throws Exception {
        Seen seen = compare(protocol, (host, relay, service) -> {
            View client = hold(host, relay);
            relay.cutOnce(Towards.CLIENT);
            service.held.get(30, TimeUnit.SECONDS).accept(TO_CUT);
            Await.until("the relay cuts", relay::hasCut);
            return client;
        });

        assertThat(seen.client()).first().isNotEqualTo(View.COMPLETE);
    }

    @ParameterizedTest
    @MethodSource("protocols")
    void aRequestIsCutInsideARecord(Protocol protocol) throws Exception {
        Seen seen = compare(protocol, (host, relay, service) -> {
            View client = new View();
            relay.cutOnce(Towards.SERVER, () -> !service.requests.isEmpty());
            host.post(relay.port(), TO_CUT, client);
            Await.until("the relay cuts", relay::hasCut);
            return client;
        });

        assertThat(seen.server()).doesNotContain(View.COMPLETE);
    }

    @ParameterizedTest
    @MethodSource("protocols")
    void theConnectionIsReset(Protocol protocol) throws Exception {
        Seen seen = compare(protocol, (host, relay, service) -> {
            View client = hold(host, relay);
            relay.reset();
            return client;
        });

        assertThat(seen.client()).first().isNotEqualTo(View.COMPLETE);
    }

    /** Both ends must see the mishap as they do on SslHandler, and the next request must succeed. */
    private Seen compare(Protocol protocol, Mishap mishap) throws Exception {
        return Run.bothWays(run -> {
            Host.Setup setup = setup(run, protocol, Credentials.GOOD);
            try (Host host = start(setup);
                    Relay relay = new Relay(host.port())) {
                View client = mishap.befall(host, relay, setup.service());
                View server = setup.service().requests.get(0);
                client.awaitEnd();
                server.awaitEnd();
                echo(host, relay.port(), SMALL);
                return new Seen(client.events(), server.events());
            }
        });
    }

    private static View hold(Host host, Relay relay) throws InterruptedException {
        View client = new View();
        host.post(relay.port(), Service.HOLD, client);
        client.awaitBody();
        return client;
    }

    private static List<String> echo(Host host, int port, byte[] body) throws InterruptedException {
        View client = new View();
        host.post(port, body, client);
        assertThat(client.awaitEnd()).containsExactly(View.COMPLETE);
        assertThat(Payloads.sha256(client.body())).isEqualTo(Payloads.sha256(body));
        return client.events();
    }

    private List<String> refused(Host.Setup setup) throws Exception {
        View client = new View();
        try (Host host = start(setup)) {
            host.post(host.port(), SMALL, client);
            assertThat(client.awaitEnd()).doesNotContain(View.COMPLETE);
        }
        assertThat(setup.service().requests).isEmpty();
        return client.events();
    }
}
