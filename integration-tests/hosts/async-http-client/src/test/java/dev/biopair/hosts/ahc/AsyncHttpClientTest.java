package dev.biopair.hosts.ahc;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;
import javax.net.ssl.SSLException;

class AsyncHttpClientTest extends HttpHostContract {
    @Override
    protected Host start(Host.Setup setup) throws SSLException {
        return new AhcHost(setup);
    }

    @Override
    protected int ends() {
        return 1;
    }
}
