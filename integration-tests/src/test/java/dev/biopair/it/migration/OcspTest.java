package dev.biopair.it.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoop;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.ocsp.IoTransport;
import io.netty.handler.ssl.ocsp.OcspResponse;
import io.netty.handler.ssl.ocsp.OcspServerCertificateValidator;
import io.netty.handler.ssl.ocsp.OcspValidationEvent;
import io.netty.resolver.dns.DnsNameResolver;
import io.netty.resolver.dns.DnsNameResolverBuilder;
import io.netty.resolver.dns.SingletonDnsServerAddressStreamProvider;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import org.bouncycastle.asn1.ocsp.OCSPObjectIdentifiers;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AccessDescription;
import org.bouncycastle.asn1.x509.AuthorityInformationAccess;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.Extensions;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.cert.ocsp.BasicOCSPResp;
import org.bouncycastle.cert.ocsp.BasicOCSPRespBuilder;
import org.bouncycastle.cert.ocsp.CertificateStatus;
import org.bouncycastle.cert.ocsp.OCSPReq;
import org.bouncycastle.cert.ocsp.OCSPRespBuilder;
import org.bouncycastle.cert.ocsp.RespID;
import org.bouncycastle.cert.ocsp.RevokedStatus;
import org.bouncycastle.operator.ContentSigner;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.junit.jupiter.api.Test;

/** Netty's OCSP validator finds the adapter, and asks a responder on loopback. */
class OcspTest extends MigrationTestBase {
    private final Recorder clientApp = new Recorder();

    @Test
    void aGoodCertificateIsAccepted() throws Exception {
        Channel client = connect(CertificateStatus.GOOD);
        assertThat(verdict()).isEqualTo(OcspResponse.Status.VALID);

        client.writeAndFlush(text("hello"));
        Await.until("the echo arrives", () -> clientApp.text().equals("hello"));
        assertOursCarried(1, 5);
    }

    @Test
    void aRevokedCertificateClosesTheChannel() throws Exception {
        Channel client = connect(new RevokedStatus(new Date(), CRLReason.keyCompromise));

        assertThat(verdict()).isEqualTo(OcspResponse.Status.REVOKED);
        assertThat(client.closeFuture()).succeedsWithin(PATIENCE);
        assertThat(witnessed).hasSize(1);
    }

    private OcspResponse.Status verdict() throws InterruptedException {
        Await.until(
                "the validator reports",
                () -> !clientApp.events(OcspValidationEvent.class).isEmpty() || !clientApp.errors.isEmpty());
        List<OcspValidationEvent> reports = clientApp.events(OcspValidationEvent.class);
        assertThat(reports).as("reports; errors: %s", clientApp.errors).hasSize(1);
        return reports.get(0).response().status();
    }

    private Channel connect(CertificateStatus status) throws Exception {
        int responderPort = loopback.listen(channel -> channel.pipeline()
                .addLast(new HttpServerCodec(), new HttpObjectAggregator(4096), new Responder(status)));
        SslContext serverContext = SslContextBuilder.forServer(
                        Identity.SERVER.key(), certificateNaming(responderPort), Identity.CA.certificate())
                .build();
        int port = loopback.listen(channel ->
                channel.pipeline().addLast(serverContext.newHandler(channel.alloc()), new Recorder().echo()));

        // The responder's URL holds an address, so the resolver asks nobody. It is still kept to loopback.
        EventLoop loop = loopback.group().next();
        DnsNameResolver resolver = new DnsNameResolverBuilder(loop)
                .datagramChannelType(NioDatagramChannel.class)
                .localAddress(new InetSocketAddress(Loopback.HOST, 0))
                .nameServerProvider(new SingletonDnsServerAddressStreamProvider(
                        new InetSocketAddress(Loopback.HOST, responderPort)))
                .build();
        ChannelHandler validator = new OcspServerCertificateValidator(
                true, true, IoTransport.create(loop, NioSocketChannel::new, NioDatagramChannel::new), resolver);
        SslContext context = wrap(Tls.JDK13.clientBuilder());
        return loopback.connect(
                port,
                channel -> channel.pipeline()
                        .addLast(context.newHandler(channel.alloc(), "localhost", port), witnessAtHandshake())
                        .addLast(validator, clientApp));
    }

    private static X509Certificate certificateNaming(int responderPort) throws Exception {
        X509Certificate model = Identity.SERVER.certificate();
        GeneralName url = new GeneralName(
                GeneralName.uniformResourceIdentifier, "http://" + Loopback.HOST + ":" + responderPort + "/");
        X509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(model)
                .addExtension(
                        Extension.authorityInfoAccess,
                        false,
                        new AuthorityInformationAccess(AccessDescription.id_ad_ocsp, url));
        return new JcaX509CertificateConverter().getCertificate(builder.build(authority()));
    }

    private static ContentSigner authority() throws OperatorCreationException {
        return new JcaContentSignerBuilder("SHA256withECDSA").build(Identity.CA.key());
    }

    private static final class Responder extends SimpleChannelInboundHandler<FullHttpRequest> {
        private final CertificateStatus status;

        Responder(CertificateStatus status) {
            this.status = status;
        }

        @Override
        protected void channelRead0(ChannelHandlerContext ctx, FullHttpRequest request) throws Exception {
            OCSPReq query = new OCSPReq(ByteBufUtil.getBytes(request.content()));
            X500Name name = X500Name.getInstance(
                    Identity.CA.certificate().getSubjectX500Principal().getEncoded());
            Instant now = Instant.now();
            BasicOCSPResp answer = new BasicOCSPRespBuilder(new RespID(name))
                    .addResponse(
                            query.getRequestList()[0].getCertID(),
                            status,
                            Date.from(now.minusSeconds(60)),
                            Date.from(now.plusSeconds(3600)))
                    .setResponseExtensions(new Extensions(query.getExtension(OCSPObjectIdentifiers.id_pkix_ocsp_nonce)))
                    .build(authority(), null, Date.from(now));
            byte[] body = new OCSPRespBuilder()
                    .build(OCSPRespBuilder.SUCCESSFUL, answer)
                    .getEncoded();
            FullHttpResponse response = new DefaultFullHttpResponse(
                    HttpVersion.HTTP_1_1, HttpResponseStatus.OK, Unpooled.wrappedBuffer(body));
            response.headers().set(HttpHeaderNames.CONTENT_TYPE, "application/ocsp-response");
            HttpUtil.setContentLength(response, body.length);
            ctx.writeAndFlush(response);
        }
    }
}
