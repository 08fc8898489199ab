// These jobs are made on the device, and run on a server. Press
// Run, and then spoil the link, or reload. Each edit and photo
// still arrives once, and the edits arrive in order.
import { task } from 'tidework';

export const saveEdit = task(
  { name: 'saveEdit' },
  (text: string, ctx) => ctx.log(`Saved "${text}"`),
);

export const savePhoto = task(
  { name: 'savePhoto' },
  (photo: Blob, ctx) =>
    ctx.log(`Saved ${Math.round(photo.size / 1000)} kB`),
);

// The playground gives these to createHandler() on the server,
// and to forward() on the device.
export const server = [saveEdit, savePhoto];

export async function main() {
  const jobs = [];
  for (let n = 1; n <= 12; n++) {
    jobs.push(await saveEdit.delay(`edit ${n}`, { group: 'note' }));
    if (n % 4 === 0)
      jobs.push(await savePhoto.delay(await takePhoto()));
    await new Promise((next) => setTimeout(next, 700));
  }
  await Promise.all(jobs.map((job) => job.result()));
  console.log(`All ${jobs.length} have arrived.`);
}

// Speckles do not compress, so it is large enough to go in parts.
function takePhoto() {
  const canvas = new OffscreenCanvas(450, 300);
  const pen = canvas.getContext(
    '2d',
  ) as OffscreenCanvasRenderingContext2D;
  const hue = Math.random() * 360;
  for (let at = 0; at < 450 * 300; at++) {
    const [x, y] = [at % 450, Math.floor(at / 450)];
    pen.fillStyle = `hsl(${hue + y / 3} 70% ${40 + Math.random() * 30}%)`;
    pen.fillRect(x, y, 1, 1);
  }
  return canvas.convertToBlob();
}
