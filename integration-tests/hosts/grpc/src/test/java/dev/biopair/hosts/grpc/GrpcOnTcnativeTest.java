package dev.biopair.hosts.grpc;

import io.netty.handler.ssl.SslProvider;

class GrpcOnTcnativeTest extends GrpcTest {
    @Override
    SslProvider provider() {
        return SslProvider.OPENSSL;
    }
}
