// Sends 300,000 bytes in TLS inside a CONNECT stream and ends its side. Prints what comes back, and how the stream ended.
const fs = require('fs'), http2 = require('http2'), tls = require('tls');
const [port, ca] = process.argv.slice(2);

const session = http2.connect(`http://127.0.0.1:${port}`);
const stream = session.request({':method': 'CONNECT', ':authority': 'localhost:443'});
stream.on('close', () => {
  console.log('reset code', stream.rstCode);
  session.close();
});
stream.on('response', () => {
  const secure = tls.connect({socket: stream, ca: fs.readFileSync(ca), servername: 'localhost'});
  const sent = Buffer.alloc(300000, 'tunnel'), received = [];
  secure.on('secureConnect', () => secure.end(sent)).on('data', data => received.push(data));
  secure.on('end', () => console.log('echoed', Buffer.concat(received).equals(sent)));
});
