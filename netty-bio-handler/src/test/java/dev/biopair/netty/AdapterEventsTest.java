package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The adapter reports a failure with the events of {@code SslHandler}, in its order. */
class AdapterEventsTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    @ParameterizedTest
    @EnumSource(names = {"SSL_HANDLER", "ADAPTER"})
    void aRefusedConnectFiresNoEvent(Face face) throws Exception {
        SslHandler handler = (SslHandler) face.server(clientContext(Tls.JDK13));
        Recorder app = new Recorder();
        // A socket that is bound and does not listen refuses every connection.
        try (Socket bound = new Socket()) {
            bound.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
            assertThatThrownBy(() -> sockets.connect(
                            bound.getLocalSocketAddress(),
                            dialled -> dialled.pipeline().addLast(handler, app)))
                    .isInstanceOf(ConnectException.class);
        }
        assertThat(handler.handshakeFuture().await().cause()).isNotNull();
        sockets.shutDown();
        assertThat(app.events).isEmpty();
    }

    @ParameterizedTest
    @EnumSource(names = {"SSL_HANDLER", "ADAPTER"})
    void aFatalAlertsExceptionComesBeforeTheCloseEvent(Face face) {
        SslContext distrustful = Tls.build(Tls.JDK12
                .clientBuilder()
                .trustManager(Identity.authority("other").certificate()));
        join(client(distrustful).build(), face.server(serverContext(Tls.JDK12)));
        List<String> order = new ArrayList<>();
        server.app.onEvent = (ctx, event) ->
                order.add(event.getClass().getSimpleName() + " after " + server.app.errors.size() + " errors");
        link.pump();
        assertThat(order)
                .containsExactly(
                        "SslHandshakeCompletionEvent after 0 errors", "SslCloseCompletionEvent after 1 errors");
    }

    @Test
    void onlyTheHandlersOwnDefaultsCloseOnATls13CloseNotify() {
        Map<Consumer<BioPairHandler.Builder>, Boolean> staysOpen = Map.of(
                builder -> builder.allowHalfClosure(false), true,
                builder -> builder.allowHalfClosure(true), true,
                builder -> builder.sslHandlerDefaults(false), false);
        staysOpen.forEach((options, open) -> {
            join(
                    client(Tls.JDK13).build(),
                    BioPairSslContext.wrap(serverContext(Tls.JDK13), options).newHandler(allocator));
            link.pump();
            clientTls.shutdownOutput();
            link.pump();
            assertThat(server.isOpen()).isEqualTo(open);
        });
    }
}
