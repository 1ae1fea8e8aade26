package dev.biopair.hosts.vertx;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.HostContract;

class SniAndWorkersTest extends HostContract {
    @Override
    protected Host start(Host.Setup setup) throws Exception {
        return new VertxHost(setup, true);
    }
}
