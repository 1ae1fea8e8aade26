package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslHandler;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** With TLS inside TLS, every layer is switched and checked, or the channel is closed. */
class TakeOverLayersTest extends HandlerTestBase {
    private final List<String> checked = new ArrayList<>();

    private final Consumer<BioPairHandler.Builder> demandsTls13 = builder -> builder.sessionCheck(engine -> {
        checked.add(engine.getSession().getProtocol());
        if (!engine.getSession().getProtocol().equals(Tls.V13)) {
            throw new SSLException("too old");
        }
    });

    private static SslHandler stockClient(Tls tls) {
        return clientContext(tls).newHandler(ByteBufAllocator.DEFAULT, "localhost", newPort());
    }

    private static SslHandler stockServer(Tls tls) {
        return serverContext(tls).newHandler(ByteBufAllocator.DEFAULT);
    }

    private void connectToProxy(Consumer<BioPairHandler.Builder> options) {
        join(stockClient(Tls.JDK13), stockServer(Tls.JDK13));
        BioPairSslHandler.takeOver(client.pipeline(), options);
        link.pump();
        link.assertDataFlows();
    }

    private void requestThroughTunnel(SslHandler inner, Tls origin) {
        server.pipeline().addBefore("app", null, stockServer(origin));
        client.pipeline().addBefore("app", "origin", inner);
        client.send(" request");
        link.pump();
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void aLayerThatIsAddedLaterIsCheckedBeforeItsRequestLeaves(String protocol) {
        Tls origin = new Tls(Engine.JDK, protocol);
        connectToProxy(demandsTls13);
        requestThroughTunnel(stockClient(origin), origin);
        assertThat(checked).containsExactly(Tls.V13, protocol);
        assertThat(server.app.text()).isEqualTo(origin.isV13() ? "ping request" : "ping");
    }

    @Test
    void withoutACheckItIsSwitchedToo() {
        connectToProxy(builder -> {});
        requestThroughTunnel(stockClient(Tls.JDK13), Tls.JDK13);
        assertThat(client.pipeline().get("origin")).isInstanceOf(BioPairSslHandler.class);
        assertThat(server.app.text()).isEqualTo("ping request");
    }

    @Test
    void aLaterLayerThatHasToStayClosesTheChannel() {
        connectToProxy(demandsTls13);
        requestThroughTunnel(new SslHandler(stockClient(Tls.JDK12).engine()) {}, Tls.JDK12);
        assertThat(client.isOpen()).isFalse();
        assertThat(server.app.text()).isEqualTo("ping");
    }

    @Test
    void layersThatAreAlreadyThereAreAllChecked() {
        join(stockClient(Tls.JDK13), stockServer(Tls.JDK13));
        server.pipeline().addBefore("app", null, stockServer(Tls.JDK13));
        client.pipeline().addBefore("app", null, stockClient(Tls.JDK13));
        BioPairSslHandler.takeOver(client.pipeline(), demandsTls13);
        link.pump().assertDataFlows();
        assertThat(checked).containsExactly(Tls.V13, Tls.V13);
    }

    @Test
    void aHandlerThatFollowsARemovedOneIsChecked() {
        connectToProxy(demandsTls13);
        client.pipeline().remove(SslHandler.class);
        server.pipeline().remove(SslHandler.class);
        requestThroughTunnel(stockClient(Tls.JDK12), Tls.JDK12);
        assertThat(checked).containsExactly(Tls.V13, Tls.V12);
        assertThat(server.app.text()).isEqualTo("ping");
    }
}
