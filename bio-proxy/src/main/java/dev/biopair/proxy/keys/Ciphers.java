package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import io.netty.handler.ssl.CipherSuiteConverter;
import io.netty.handler.ssl.OpenSsl;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.interfaces.RSAKey;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import picocli.CommandLine.TypeConversionException;

/** The cipher suites that the operator named, by their standard names. With none, each engine has its own. */
public record Ciphers(List<String> names) {
    public static final Ciphers DEFAULT = new Ciphers(List.of());

    private static final Set<String> TLS_13 =
            Set.of("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256");

    /** Takes standard names and OpenSSL's, between commas or colons. */
    public static Ciphers parse(String text) {
        List<String> known = ofJdk();
        List<String> names = new ArrayList<>();
        for (String typed : text.strip().split("\\s*[,:]\\s*", -1)) {
            String name = typed.toUpperCase(Locale.ROOT);
            names.add(known.stream()
                    .filter(suite -> suite.equals(name) || name.equals(openSslName(suite)))
                    .findFirst()
                    .orElseThrow(() -> new TypeConversionException("'" + typed + "' is not a cipher suite that is"
                            + " supported, such as TLS_AES_128_GCM_SHA256 or ECDHE-RSA-AES128-GCM-SHA256")));
        }
        return new Ciphers(names.stream().distinct().toList());
    }

    public static String openSslName(String standardName) {
        return TLS_13.contains(standardName)
                ? standardName
                : requireNonNullElse(CipherSuiteConverter.toOpenSsl(standardName, false), standardName);
    }

    boolean allow(TlsVersion version) {
        return names.isEmpty()
                || names.stream().anyMatch(name -> TLS_13.contains(name) == (version == TlsVersion.V1_3));
    }

    /** Whether any of them works with such a key. Those of TLS 1.3 work with all. */
    boolean suit(PrivateKey key) {
        return allow(TlsVersion.V1_3)
                || names.stream().anyMatch(name -> name.contains("_RSA_") == key instanceof RSAKey);
    }

    /** BoringSSL has all the suites of TLS 1.3 or none. */
    boolean suitTcnative() {
        return (names.containsAll(TLS_13) || Collections.disjoint(names, TLS_13))
                && names.stream().allMatch(name -> TLS_13.contains(name) || OpenSsl.isCipherSuiteAvailable(name));
    }

    /** Netty's choice for the JDK's engine lacks a suite of TLS 1.3 that tcnative has. */
    void applyTo(SslContextBuilder builder, SslProvider provider) {
        if (!names.isEmpty()) {
            builder.ciphers(names);
        } else if (provider == SslProvider.JDK) {
            builder.ciphers(
                    null,
                    (none, defaults, supported) -> Stream.concat(
                                    defaults.stream(), TLS_13.stream().sorted())
                            .filter(supported::contains)
                            .distinct()
                            .toArray(String[]::new));
        }
    }

    private static List<String> ofJdk() {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, new TrustManager[0], null);
            return Stream.of(context.getDefaultSSLParameters().getCipherSuites())
                    .filter(name -> !name.endsWith("_SCSV"))
                    .toList();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("every JDK has TLS", e);
        }
    }
}
