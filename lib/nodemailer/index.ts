export { sendMessage, type SendOptions } from './send-message.js';
export { shareAttachments } from './share-attachments.js';
export { sharingTransport } from './sharing-transport.js';
