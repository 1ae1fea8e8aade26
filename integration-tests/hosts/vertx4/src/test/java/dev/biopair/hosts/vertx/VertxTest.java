package dev.biopair.hosts.vertx;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.HttpHostContract;

class VertxTest extends HttpHostContract {
    @Override
    protected Host start(Host.Setup setup) throws Exception {
        return new VertxHost(setup, false);
    }
}
