package dev.biopair;

import java.io.IOException;
import java.security.AlgorithmParameters;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.cert.X509Certificate;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.SSLException;

/** The channel bindings that any {@link TlsEndpoint} can give. */
final class ChannelBindings {
    /** The digest in the name of a signature algorithm, such as SHA256withECDSA or SHA3-256withRSA. */
    private static final Pattern DIGEST = Pattern.compile("(MD5|SHA3-\\d+|SHA\\d+(?:/\\d+)?)WITH.*");

    private ChannelBindings() {}

    static byte[] of(TlsEndpoint tls, String type) throws SSLException {
        if (!type.equals("tls-exporter") && !type.equals("tls-server-end-point")) {
            throw new IllegalArgumentException(
                    "unknown channel binding: " + type + " (expected: tls-exporter or tls-server-end-point)");
        }
        TlsSession session = tls.session();
        if (session == null) {
            throw new IllegalStateException("there is no channel binding until the handshake has ended");
        }
        return type.equals("tls-exporter")
                ? exporter(tls, session)
                : serverEndPoint(tls.isClient() ? session.peerCertificates() : session.localCertificates());
    }

    /** RFC 9266 defines it before TLS 1.3 only where no other connection or handshake can have the same keys. */
    private static byte[] exporter(TlsEndpoint tls, TlsSession session) throws SSLException {
        byte[] binding = tls.exportKeyingMaterial("EXPORTER-Channel-Binding", new byte[0], 32);
        if (!session.hasExtendedMasterSecret()) {
            throw new SSLException(
                    "tls-exporter needs TLS 1.3 or the extended master secret, which the peer did not agree to");
        }
        if (!session.protocol().equals("TLSv1.3") && tls.isRenegotiationAllowed()) {
            throw new SSLException(
                    "tls-exporter is not defined for a TLS 1.2 connection that allows renegotiation: set allowRenegotiation(false)");
        }
        return binding;
    }

    private static byte[] serverEndPoint(List<X509Certificate> serversChain) throws SSLException {
        if (serversChain.isEmpty()) {
            throw new SSLException("tls-server-end-point needs the server's certificate, and this session has none");
        }
        X509Certificate certificate = serversChain.get(0);
        try {
            return MessageDigest.getInstance(digestOf(certificate)).digest(certificate.getEncoded());
        } catch (GeneralSecurityException | IOException e) {
            throw new SSLException(
                    "tls-server-end-point is not defined for a certificate signed with " + certificate.getSigAlgName(),
                    e);
        }
    }

    /** RFC 5929 section 4.1: the one digest of the certificate's signature, with SHA-256 in place of MD5 and SHA-1. */
    private static String digestOf(X509Certificate certificate) throws GeneralSecurityException, IOException {
        String algorithm = certificate.getSigAlgName().toUpperCase(Locale.ROOT);
        Matcher named = DIGEST.matcher(algorithm);
        String digest;
        if (certificate.getSigAlgOID().equals("1.2.840.113549.1.1.10")) {
            AlgorithmParameters parameters = AlgorithmParameters.getInstance("RSASSA-PSS");
            parameters.init(certificate.getSigAlgParams());
            PSSParameterSpec pss = parameters.getParameterSpec(PSSParameterSpec.class);
            digest = pss.getDigestAlgorithm();
            if (!(pss.getMGFParameters() instanceof MGF1ParameterSpec mask
                    && mask.getDigestAlgorithm().equals(digest))) {
                throw new NoSuchAlgorithmException("the signature uses two digests");
            }
        } else if (named.matches()) {
            digest = named.group(1).replaceFirst("^SHA(\\d+(/\\d+)?)$", "SHA-$1");
        } else {
            throw new NoSuchAlgorithmException("the signature names no digest");
        }
        return digest.equals("MD5") || digest.equals("SHA-1") ? "SHA-256" : digest;
    }
}
