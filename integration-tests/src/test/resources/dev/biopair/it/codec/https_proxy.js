// An HTTPS proxy that connects to one port of the loopback address, under the name origin.example. It prints its own port.
const fs = require('fs'), https = require('https'), net = require('net');
const [cert, key, originPort] = process.argv.slice(2);

const proxy = https.createServer({cert: fs.readFileSync(cert), key: fs.readFileSync(key)});
proxy.on('connect', (request, client) => {
  client.on('error', () => {});
  if (request.url !== 'origin.example:443') {
    client.end('HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n');
    return;
  }
  const origin = net.connect(Number(originPort), '127.0.0.1', () => {
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(origin).pipe(client);
  });
  origin.on('error', () => client.destroy());
});
proxy.listen(0, '127.0.0.1', () => console.log(proxy.address().port));
