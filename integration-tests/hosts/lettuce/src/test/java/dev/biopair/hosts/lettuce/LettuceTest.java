package dev.biopair.hosts.lettuce;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.hosts.Credentials;
import dev.biopair.hosts.Credentials.WrongServer;
import dev.biopair.hosts.ListedHost;
import dev.biopair.hosts.Relay;
import dev.biopair.hosts.Relay.Towards;
import dev.biopair.hosts.Run;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Payloads;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.api.sync.RedisCommands;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class LettuceTest extends ListedHost {
    private interface Session<T> {
        T play(Run run, Lettuce lettuce, Redis redis) throws Exception;
    }

    @TempDir
    Path directory;

    private <T> T bothWays(Credentials credentials, Session<T> session) throws Exception {
        return Run.bothWays(run -> {
            try (Redis redis = new Redis(directory, credentials.server());
                    Lettuce lettuce = new Lettuce(run, directory, credentials.client())) {
                return session.play(run, lettuce, redis);
            }
        });
    }

    private static String text(int length) {
        return HexFormat.of().formatHex(Payloads.random(length / 2, length));
    }

    @Test
    void ourHandlerCarriesCommandsWithAClientCertificate() throws Exception {
        String value = text(1 << 20);
        boolean intact = bothWays(Credentials.GOOD, (run, lettuce, redis) -> {
            String read;
            try (StatefulRedisConnection<String, String> connection = lettuce.connect(redis.port)) {
                connection.sync().set("key", value);
                read = connection.sync().get("key");
            }
            run.assertCarried(1, value.length());
            return value.equals(read);
        });

        assertThat(intact).isTrue();
    }

    @ParameterizedTest
    @EnumSource
    void aWrongCertificateIsRefused(WrongServer server) throws Exception {
        String failure = bothWays(
                server.credentials(),
                (run, lettuce, redis) -> View.describe(catchThrowable(() -> lettuce.connect(redis.port))));

        assertThat(failure).startsWith("RedisConnectionException < SSLHandshakeException");
    }

    /** Under TLS 1.3 the client is already sending, so chance decides whether the cause is the alert or a reset. */
    @Test
    void redisRefusesAWrongCertificate() throws Exception {
        String failure = bothWays(Credentials.UNTRUSTED_CLIENT, (run, lettuce, redis) -> {
            Throwable thrown = catchThrowable(() -> lettuce.connect(redis.port));
            Await.until("Redis logs its refusal", () -> redis.log().contains("Error accepting a client connection"));
            return thrown.getClass().getSimpleName();
        });

        assertThat(failure).isEqualTo("RedisConnectionException");
    }

    @Test
    void closingTheConnectionCancelsABlockedCommand() throws Exception {
        List<String> seen = bothWays(Credentials.GOOD, (run, lettuce, redis) -> {
            RedisCommands<String, String> observer = lettuce.connect(redis.port).sync();
            StatefulRedisConnection<String, String> connection = lettuce.connect(redis.port);
            View command = new View();
            connection.async().blpop(0, "empty").whenComplete((value, failure) -> command.endWith(failure));
            Await.until("the command blocks", () -> observer.info("clients").contains("blocked_clients:1"));
            connection.close();
            Await.until(
                    "Redis drops the command", () -> observer.info("clients").contains("blocked_clients:0"));
            return command.awaitEnd();
        });

        assertThat(seen).doesNotContain(View.COMPLETE);
    }

    @ParameterizedTest
    @EnumSource
    void afterACutInsideARecordItReconnectsAndTheCommandSucceeds(Towards direction) throws Exception {
        String value = text(Relay.BODY_TO_CUT);
        boolean intact = bothWays(Credentials.GOOD, (run, lettuce, redis) -> {
            try (Relay relay = new Relay(redis.port);
                    StatefulRedisConnection<String, String> connection = lettuce.connect(relay.port())) {
                relay.cutOnce(direction);
                connection.sync().set("key", value);
                String read = connection.sync().get("key");
                assertThat(relay.hasCut()).isTrue();
                assertThat(run.handlers()).as("connections").hasSize(2);
                return value.equals(read);
            }
        });

        assertThat(intact).isTrue();
    }
}
