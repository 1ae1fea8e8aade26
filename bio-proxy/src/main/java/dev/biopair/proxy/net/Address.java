package dev.biopair.proxy.net;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import picocli.CommandLine.TypeConversionException;

/** A host and a port as typed, not yet resolved. */
public record Address(String host, int port) implements Endpoint {
    private static final Pattern FORM = Pattern.compile("(?:\\[([^\\]]+)\\]|([^:]+)):(\\d{1,9})");
    private static final Pattern NAME = Pattern.compile("[\\w-]+(\\.[\\w-]+)*\\.?");

    public static Address parse(String text) {
        Matcher parts = FORM.matcher(text.strip());
        if (!parts.matches()) {
            throw new TypeConversionException(
                    "'" + text + "' is not an address of the form HOST:PORT, such as 127.0.0.1:8443 or [::1]:8443");
        }
        boolean bracketed = parts.group(1) != null;
        String host = parts.group(bracketed ? 1 : 2);
        if (bracketed ? !NetUtil.isValidIpV6Address(host) : !isHost(host)) {
            throw new TypeConversionException("'" + text + "' has no valid host name or IP address");
        }
        int port = Integer.parseInt(parts.group(3));
        if (port > 65_535) {
            throw new TypeConversionException("'" + text + "' has a port above 65535");
        }
        return new Address(host, port);
    }

    public static Address of(SocketAddress socket) {
        InetSocketAddress inet = (InetSocketAddress) socket;
        return new Address(NetUtil.toAddressString(inet.getAddress()), inet.getPort());
    }

    public static boolean isHost(String text) {
        // Digits and dots that are no IPv4 address are a slip, not a name to look up.
        return isLiteral(text) || (NAME.matcher(text).matches() && !text.matches("[\\d.]+"));
    }

    public static boolean isLiteral(String host) {
        return NetUtil.isValidIpV4Address(host) || NetUtil.isValidIpV6Address(host);
    }

    @Override
    public List<SocketAddress> resolve() throws UnknownHostException {
        return Stream.of(InetAddress.getAllByName(host))
                .<SocketAddress>map(address -> new InetSocketAddress(address, port))
                .toList();
    }

    @Override
    public boolean needsLookup() {
        return !isLiteral(host);
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
}
