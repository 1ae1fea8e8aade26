package dev.biopair.proxy.relay;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.biopair.proxy.keys.Certificates;
import dev.biopair.proxy.keys.Ciphers;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.haproxy.HAProxyCommand;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyMessageEncoder;
import io.netty.handler.codec.haproxy.HAProxyProtocolVersion;
import io.netty.handler.codec.haproxy.HAProxyProxiedProtocol;
import io.netty.handler.codec.haproxy.HAProxySSLTLV;
import io.netty.handler.codec.haproxy.HAProxyTLV;
import io.netty.util.NetUtil;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tells the target who the client is, in version 2 of the PROXY protocol. */
final class ProxyHeaderWriter {
    private static final byte ALPN = 0x01;
    private static final byte AUTHORITY = 0x02;
    private static final byte SSL_VERSION = 0x21;
    private static final byte SSL_COMMON_NAME = 0x22;
    private static final byte SSL_CIPHER = 0x23;

    private static final byte CLIENT_USED_TLS = 0x01;

    /** Both "on this connection" and "in this session", since a resumed session's certificate is checked again. */
    private static final byte CLIENT_SENT_CERTIFICATE = 0x06;

    /** A longer value is left out, since a part of a name could be somebody else's whole name. */
    private static final int MAX_VALUE_BYTES = 255;

    private ProxyHeaderWriter() {}

    /** Call it before anything else is added to the pipeline. The agreement is that with the client, if it used TLS. */
    static void write(Channel target, Origin origin, @Nullable Agreement agreement) {
        target.pipeline().addLast(HAProxyMessageEncoder.INSTANCE);
        target.writeAndFlush(header(origin, agreement == null ? List.of() : details(agreement)), target.voidPromise());
        target.pipeline().remove(HAProxyMessageEncoder.INSTANCE);
    }

    private static HAProxyMessage header(Origin origin, List<HAProxyTLV> details) {
        InetSocketAddress source = origin.source();
        InetSocketAddress destination = origin.destination();
        if (source == null || destination == null) {
            return new HAProxyMessage(
                    HAProxyProtocolVersion.V2, HAProxyCommand.PROXY, HAProxyProxiedProtocol.UNKNOWN, null, null, 0, 0);
        }
        boolean ipv4 = source.getAddress() instanceof Inet4Address && destination.getAddress() instanceof Inet4Address;
        return new HAProxyMessage(
                HAProxyProtocolVersion.V2,
                HAProxyCommand.PROXY,
                ipv4 ? HAProxyProxiedProtocol.TCP4 : HAProxyProxiedProtocol.TCP6,
                literal(source.getAddress(), ipv4),
                literal(destination.getAddress(), ipv4),
                source.getPort(),
                destination.getPort(),
                details);
    }

    private static String literal(InetAddress address, boolean ipv4) {
        return (!ipv4 && address instanceof Inet4Address ? "::ffff:" : "") + NetUtil.toAddressString(address);
    }

    private static List<HAProxyTLV> details(Agreement agreement) {
        X509Certificate peer = agreement.peer();
        List<HAProxyTLV> tls = new ArrayList<>();
        add(tls, SSL_VERSION, agreement.protocol());
        List<String> commonNames = peer == null ? List.of() : Certificates.commonNames(peer);
        add(tls, SSL_COMMON_NAME, commonNames.size() == 1 ? commonNames.get(0) : null);
        add(tls, SSL_CIPHER, Ciphers.openSslName(agreement.cipher()));

        List<HAProxyTLV> details = new ArrayList<>();
        add(details, ALPN, agreement.applicationProtocol());
        add(details, AUTHORITY, agreement.serverName());
        // Zero says that a certificate was verified.
        details.add(
                peer == null
                        ? new HAProxySSLTLV(1, CLIENT_USED_TLS, tls)
                        : new HAProxySSLTLV(0, (byte) (CLIENT_USED_TLS | CLIENT_SENT_CERTIFICATE), tls));
        return details;
    }

    private static void add(List<HAProxyTLV> list, byte type, @Nullable String value) {
        byte[] bytes = value == null ? new byte[0] : value.getBytes(UTF_8);
        if (bytes.length > 0 && bytes.length <= MAX_VALUE_BYTES) {
            list.add(new HAProxyTLV(type, Unpooled.wrappedBuffer(bytes)));
        }
    }
}
